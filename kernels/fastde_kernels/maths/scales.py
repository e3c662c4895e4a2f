"""The lengths against which a variable is measured, none of which depends on its unit.

These take numbers or vectors. fastde/_settings/scales.py has the same rules for NumPy.
"""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.simd import Lanes, maximum, minimum, where

EPSILON = 2.0**-52
NEAR_ZERO = 1e-18
# An equality holds if moving the variables by this share of their scales would make up its miss.
EQUALITY_DIGITS = 1e-9
INTEGER_DIGITS = 1e-14  # in its place: an integer makes no small moves, but its sums are rounded
ROUNDING = 2 * EPSILON  # of a variable's size; no finer move is asked for
# Tried in turn where rounding inside a constraint hides finer moves, as that of 1 + x does near 0.
COARSER_MOVES = (1e-6, 1e-3, 1.0)  # times EQUALITY_DIGITS of the variable's range
WIDEST_RANGE = 1e6  # a wider one may stand for "no bounds", and must not blur a real step


@inline
def own_scale(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """A variable's size, or its range if that is smaller, as in a box far from zero."""
    return minimum(abs(x), high - low)


@inline
def scale_at_zero(low: Lanes, high: Lanes) -> Lanes:
    """What stands in for the size of a variable that may be heading for exactly 0.

    A range above 1 counts as 1. That only ever asks for more digits, and a box of ±1e100 more
    often stands for "no bounds" than for a variable of that size.
    """
    has_zero = (low <= 0.0) & (high >= 0.0)
    return where(has_zero, NEAR_ZERO * minimum(high - low, 1.0), 0.0)


@inline
def tolerated_move(x: Lanes, low: Lanes, high: Lanes, digits: float) -> Lanes:
    """The move that an equality's tolerance stands for."""
    scale = maximum(own_scale(x, low, high), scale_at_zero(low, high))
    return maximum(digits * scale, ROUNDING * abs(x))
