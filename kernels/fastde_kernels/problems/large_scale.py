"""The CEC 2013 large-scale functions: a weighted sum of basic functions over groups of variables.

Their searches often ask for one point at a time, so here the lanes hold eight coordinates of one
point, and not eight points. A group's entries fill whole vectors, with zeros after the last.
"""

import math

from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.simd import (
    LANES,
    Lanes,
    gather,
    lane_numbers,
    load,
    maximum,
    splat,
    sqrt,
    store,
    sum_lanes,
    where,
)
from fastde_kernels.machine.structs import Floats, IntMatrix, Ints, Matrix, Struct, struct
from fastde_kernels.maths.elementary import exp, exp_near_zero, log, sin_squared, sin_turns
from fastde_kernels.problems.basic import sphere, square

ELLIPTIC, RASTRIGIN, ACKLEY, SCHWEFEL12, SPHERE, ROSENBROCK = range(6)
TEAM = 5  # groups with one rotation go through it together, so that they share its loads


@struct
class GroupedSum(Struct):
    is_permuted: bool
    # Per group: its basic function, its size, its first entry, and whether it is rotated.
    groups: IntMatrix
    weights: Floats
    # Per team: its rotation's size and first row, and its groups' first entries.
    teams: IntMatrix
    # Per entry:
    variables: Ints
    shifts: Floats
    ramp: Floats  # from 0 at a group's first entry to 1 at its last
    scales: Floats  # the basic function's powers of ten
    rotations: Matrix  # transposed, and one below another


@inline
def _vectors(size: int) -> int:
    return (size + LANES - 1) >> 3


@inline
def _shift(own: GroupedSum, x: Floats, first: int, size: int, y: Matrix) -> None:
    for k in range(_vectors(size)):
        at = first + k * LANES
        given = gather(x, load(own.variables, at)) if own.is_permuted else load(x, at)
        is_entry = k * LANES + lane_numbers() < size
        store(y, (first >> 3) + k, where(is_entry, given - load(own.shifts, at), 0.0))


@kernel
def _rotate(own: GroupedSum, team: Ints, y: Matrix, z: Matrix) -> None:
    size, rotation = team[0], own.rotations[team[1] :]
    k0, k1, k2, k3, k4 = team[2] >> 3, team[3] >> 3, team[4] >> 3, team[5] >> 3, team[6] >> 3
    for k in range(_vectors(size)):
        a = b = c = d = e = splat(0.0)
        for j in range(size):
            entries, row, place = load(rotation, (j, k * LANES)), j >> 3, j & 7
            a += y[k0 + row, place] * entries
            b += y[k1 + row, place] * entries
            c += y[k2 + row, place] * entries
            d += y[k3 + row, place] * entries
            e += y[k4 + row, place] * entries
        store(z, k0 + k, a)
        store(z, k1 + k, b)
        store(z, k2 + k, c)
        store(z, k3 + k, d)
        store(z, k4 + k, e)


@kernel
def _roughen(z: Matrix, logarithms: Matrix) -> None:
    """The transformation osz. It leaves ln |z| of its result in `logarithms`."""
    for k in range(len(z)):
        store(logarithms, k, log(abs(load(z, k))))
    for k in range(len(z)):
        v, h = load(z, k), load(logarithms, k)
        first = sin_turns(h * where(v > 0.0, 10 / math.tau, 5.5 / math.tau))
        second = sin_turns(h * where(v > 0.0, 7.9 / math.tau, 3.1 / math.tau))
        ripple = 0.049 * (first + second)
        store(z, k, v * exp_near_zero(ripple))
        store(logarithms, k, h + ripple)


@kernel
def _skew(z: Matrix, logarithms: Matrix, ramp: Floats) -> None:
    """The transformation asy: a positive v becomes v^(1 + 0.2 t sqrt(v))."""
    for k in range(len(z)):
        v = load(z, k)
        further = 0.2 * load(ramp, k * LANES) * sqrt(maximum(v, 0.0))
        store(z, k, v * exp(further * load(logarithms, k)))


@inline
def _elliptic(z: Matrix, scales: Floats) -> float:
    total = splat(0.0)
    for k in range(len(z)):
        total += load(scales, k * LANES) * square(load(z, k))
    return float(sum_lanes(total))


@inline
def _squares_and_ripples(z: Matrix, scales: Floats) -> tuple[Lanes, Lanes]:
    """The sums of v^2 and of 1 - cos(2 pi v), after the transformation lam."""
    squares = ripples = splat(0.0)
    for k in range(len(z)):
        v = load(scales, k * LANES) * load(z, k)
        squares += v * v
        ripples += sin_squared(v)
    return sum_lanes(squares), 2.0 * sum_lanes(ripples)


@inline
def _schwefel12(z: Matrix, size: int) -> float:
    partial = total = 0.0
    for j in range(size):
        partial += z[j >> 3, j & 7]
        total += partial * partial
    return total


@inline
def _rosenbrock(x: Floats, shifts: Floats, size: int) -> float:
    totals, whole = splat(0.0), (size - 1) // LANES * LANES
    for j in range(0, whole, LANES):
        v, following = load(x, j) - load(shifts, j), load(x, j + 1) - load(shifts, j + 1)
        totals += 100.0 * square(v * v - following) + square(v - 1.0)
    total = float(sum_lanes(totals))
    for j in range(whole, size - 1):
        v, following = x[j] - shifts[j], x[j + 1] - shifts[j + 1]
        total += 100.0 * square(v * v - following) + square(v - 1.0)
    return total


@inline
def _term(own: GroupedSum, group: int, entries: Matrix, spare: Matrix) -> float:
    kind, size, first = own.groups[group, 0], own.groups[group, 1], own.groups[group, 2]
    z = entries[first >> 3 : (first >> 3) + _vectors(size)]
    if kind == SPHERE:
        return float(sum_lanes(sphere(z)))
    _roughen(z, spare)
    if kind == ELLIPTIC:
        return _elliptic(z, own.scales[first:])
    _skew(z, spare, own.ramp[first:])
    if kind == SCHWEFEL12:
        return _schwefel12(z, size)
    squares, ripples = _squares_and_ripples(z, own.scales[first:])
    if kind == RASTRIGIN:
        return float(squares + 10.0 * ripples)
    funnel = 20.0 * (1.0 - math.exp(-0.2 * math.sqrt(squares / size)))
    return funnel + math.e * (1.0 - math.exp(-ripples / size))


@inline
def _value(own: GroupedSum, x: Floats, scratch: Matrix) -> float:
    groups, half = own.groups, len(scratch) // 2
    if groups[0, 0] == ROSENBROCK:
        return _rosenbrock(x, own.shifts, groups[0, 1])
    y, z = scratch[:half], scratch[half:]
    for group in range(len(groups)):
        _shift(own, x, groups[group, 2], groups[group, 1], y if groups[group, 3] else z)
    for team in range(len(own.teams)):
        _rotate(own, own.teams[team], y, z)
    total = 0.0
    for group in range(len(groups)):
        total += own.weights[group] * _term(own, group, z, y)
    return total


@entry
def evaluate(
    own: GroupedSum,
    points: Matrix,
    values: Floats,
    first: int,
    last: int,
    scratch: Matrix,
    noise: int,
) -> None:
    for i in range(first, last):
        values[i] = _value(own, points[i], scratch)
