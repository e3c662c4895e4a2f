"""Polishing without constraints, by L-BFGS-B."""

import math

import numpy as np
from scipy import optimize

from fastde._polish.local import Local
from fastde._settings.constraints import Array


def _gradient(local: Local, u: Array, value: float) -> Array:
    slopes = np.zeros(len(u))
    for j in range(len(u)):
        step, rise = local.chord(u, value, local.probes(u, j))
        slopes[j] = rise / float(step[j]) if step[j] else 0.0
    return slopes


def descend_in_box(local: Local) -> None:
    start = np.zeros(len(local.low))
    first_slopes = _gradient(local, start, local.start_value)
    scale = float(np.abs(first_slopes).max())
    if not 0 < scale < math.inf:
        return

    def scaled_value_and_gradient(u: Array) -> tuple[float, Array]:
        value = local.value(u)
        if not math.isfinite(value):  # a finite stand-in makes the line search step back
            return 1.0, np.zeros(len(u))
        slopes = _gradient(local, u, value) if u.any() else first_slopes
        with np.errstate(all="ignore"):
            return (value - local.start_value) / scale, slopes / scale

    optimize.minimize(
        scaled_value_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(local.low, local.high),
        options={"ftol": 0, "gtol": 0, "maxcor": 30},
    )
