"""Searching a variable on a logarithmic scale, without leaving its box.

With a bend k, the coordinate that lies a share u along the box stands for the point that lies a
share (exp(k u) - 1) / (exp(k) - 1) along it. So k = ln(high / low) is the logarithmic scale, a
negative k crowds the points towards `high`, and k = 0 leaves them as they are.
"""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.simd import Lanes, maximum, minimum, where
from fastde_kernels.maths.elementary import exp, log

LARGEST_BEND = 700.0  # exp(k) must be a float


@inline
def bend_unit(low: Lanes, high: Lanes, bend: Lanes) -> Lanes:
    return (high - low) / (exp(bend) - 1.0)


@inline
def _between_ends(new: Lanes, old: Lanes, low: Lanes, high: Lanes, bend: Lanes) -> Lanes:
    stays = (bend == 0.0) | (old <= low) | (old >= high)
    return where(stays, old, minimum(maximum(new, low), high))


@inline
def point_at(coordinate: Lanes, low: Lanes, high: Lanes, bend: Lanes, unit: Lanes) -> Lanes:
    point = low + unit * (exp(bend * ((coordinate - low) / (high - low))) - 1.0)
    return _between_ends(point, coordinate, low, high, bend)


@inline
def coordinate_of(point: Lanes, low: Lanes, high: Lanes, bend: Lanes) -> Lanes:
    share = log(1.0 + (point - low) / bend_unit(low, high, bend)) / bend
    return _between_ends(low + share * (high - low), point, low, high, bend)
