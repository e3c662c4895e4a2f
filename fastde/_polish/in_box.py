"""Polishing without constraints, by L-BFGS-B."""

import math

import numpy as np
from scipy import optimize

from fastde._polish.local import Local, along
from fastde._settings.constraints import Array


def _probed(local: Local, u: Array, value: float, j: int, distance: float) -> tuple[float, float]:
    """Variable j and the value at a probe. u stands in for one that has no finite value."""
    end = along(u, j, distance)
    reached = local.taken(end)[j]
    if reached == u[j]:
        return u[j], value
    probed = local.value(end)
    return (reached, probed) if math.isfinite(probed) else (u[j], value)


def _gradient(local: Local, u: Array, value: float) -> Array:
    slopes = np.zeros(len(u))
    for j, probe in enumerate(local.probes(u)):
        left, at_left = _probed(local, u, value, j, -probe)
        right, at_right = _probed(local, u, value, j, probe)
        if left < right:
            slopes[j] = (at_right - at_left) / (right - left)
    return slopes


def descend_in_box(local: Local) -> None:
    start = np.zeros(len(local.low))
    first_slopes = _gradient(local, start, local.start_value)
    scale = float(np.abs(first_slopes).max())
    if not 0 < scale < math.inf:
        return
    latest = start, 0.0, first_slopes / scale

    def scaled_value_and_gradient(asked: Array) -> tuple[float, Array]:
        nonlocal latest
        u = local.taken(asked)
        if not np.array_equal(u, latest[0]):  # a line search may end in steps below the grain
            value = local.value(u)
            if not math.isfinite(value):  # a finite stand-in makes the line search step back
                return 1.0, np.zeros(len(u))
            latest = u, (value - local.start_value) / scale, _gradient(local, u, value) / scale
        return latest[1], latest[2].copy()

    optimize.minimize(
        scaled_value_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(local.low, local.high),
        options={"ftol": 0, "gtol": 0, "maxcor": 30},
    )
