"""Polishing without constraints, by L-BFGS-B."""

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


def descend_in_box(local: Local) -> None:
    start = np.zeros(len(local.low))
    first_slopes = gradient_in_box(local, start, local.start_value)
    scale = float(np.abs(first_slopes).max())
    if not 0 < scale < math.inf:
        return
    latest = _Sample(start, 0.0, first_slopes / scale)

    def scaled_value_and_gradient(asked: Array) -> tuple[float, Array]:
        nonlocal latest
        u = local.taken(asked)
        if not np.array_equal(u, latest.u):  # a line search may end in steps below the grain
            value = local.value(u)
            if not math.isfinite(value):  # a finite stand-in makes the line search step back
                return 1.0, np.zeros(len(u))
            slopes = gradient_in_box(local, u, value)
            latest = _Sample(u, (value - local.start_value) / scale, slopes / scale)
        return latest.value, latest.slopes.copy()

    optimize.minimize(
        scaled_value_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(local.low, local.high),
        options={"ftol": 0, "gtol": 0, "maxcor": 30},
    )
