"""Polishing without constraints, by L-BFGS-B."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from fastde._polish.gradients import gradient_in_box
from fastde._polish.local import Local
from fastde._settings.constraints import Array


class _Sample(NamedTuple):
    u: Array
    value: float
    slopes: Array


class _Settled(Exception):
    """The solver has come down to steps that no value could tell from rounding."""


def descend_in_box(local: Local, first_slopes: Array | None) -> None:
    start = np.zeros(len(local.low))
    if first_slopes is None:
        first_slopes = gradient_in_box(local, start, local.start_value)
    scale = float(np.abs(first_slopes).max())
    if not 0 < scale < math.inf:
        return
    lowest = latest = _Sample(start, local.start_value, first_slopes)

    def sampled(u: Array) -> _Sample:
        if np.array_equal(u, lowest.u):
            return lowest
        promised = np.abs(lowest.slopes) @ np.abs(u - lowest.u)
        if promised < np.spacing(max(abs(lowest.value), abs(local.start_value))):
            raise _Settled
        value = local.value(u)
        slopes = gradient_in_box(local, u, value) if math.isfinite(value) else np.zeros(len(u))
        return _Sample(u, value, slopes)

    def scaled_value_and_gradient(asked: Array) -> tuple[float, Array]:
        nonlocal latest, lowest
        if not np.array_equal(u := local.taken(asked), latest.u):
            latest = sampled(u)
            lowest = min(lowest, latest, key=lambda sample: sample.value)
        rise = (latest.value - local.start_value) / scale
        # A finite stand-in makes the line search step back.
        return rise if math.isfinite(rise) else 1.0, latest.slopes / scale

    with contextlib.suppress(_Settled):
        optimize.minimize(
            scaled_value_and_gradient,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(local.low, local.high),
            options={"ftol": 0, "gtol": 0, "maxcor": 30},
        )
