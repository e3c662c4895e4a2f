"""The scales of variables and constraints. The kernels' maths/scales.py explains the rules."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastde_kernels.maths.scales import EQUALITY_DIGITS, INTEGER_DIGITS, NEAR_ZERO, ROUNDING

Array = NDArray[np.float64]


def reach_at_zero(box: Array) -> Array:
    """Of each variable whose range holds 0, that range or 1; of the others, 0."""
    low, high = box.T
    return np.where((low <= 0) & (high >= 0), np.minimum(high - low, 1.0), 0.0)


def tolerated_moves(points: Array, box: Array, integers: ArrayLike = ()) -> Array:
    """For each coordinate, the move that an equality's tolerance stands for."""
    size = np.abs(points)
    digits = np.full(len(box), EQUALITY_DIGITS)
    digits[np.asarray(integers, int)] = INTEGER_DIGITS
    with np.errstate(under="ignore"):
        scale = np.maximum(np.minimum(size, box[:, 1] - box[:, 0]), NEAR_ZERO * reach_at_zero(box))
        return np.maximum(digits * scale, ROUNDING * size)


def weights_for(scales: Array) -> Array:
    """About 1 / scale. They are powers of 2, so that weighting rounds nothing."""
    _, exponents = np.frexp(scales)
    return np.ldexp(1.0, np.clip(-exponents, -1000, 1000))
