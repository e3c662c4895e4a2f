"""Bringing a coordinate back into the box. NaN counts as outside."""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.simd import Lanes, any_lane, maximum, minimum, where
from fastde_kernels.maths.randomness import uniform

MIDPOINT, REDRAW, CLIP, REFLECT = range(4)
REPAIRS = {"midpoint": MIDPOINT, "redraw": REDRAW, "clip": CLIP, "reflect": REFLECT}


@inline
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(maximum(x, low), high)


@inline
def uniform_between(stream: int, counter: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(low + uniform(stream, counter) * (high - low), high)


@inline
def repaired(
    rule: int, x: Lanes, parent: Lanes, low: Lanes, high: Lanes, stream: int, counter: Lanes
) -> Lanes:
    clipped = clip(x, low, high)
    inside = clipped == x
    if rule == MIDPOINT:
        return where(inside, x, 0.5 * (parent + clipped))
    if rule == CLIP or not any_lane(~inside):
        return clipped
    if rule == REDRAW:
        return where(inside, x, uniform_between(stream, counter, low, high))
    return where(inside, x, clip(2.0 * clipped - x, low, high))
