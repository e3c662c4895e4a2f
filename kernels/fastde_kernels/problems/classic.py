"""The classic functions, numbered as in the appendix of Zhang's "DE without F and Cr" (2023)."""

import math

from fastde_kernels.machine.compiler import entry, inline
from fastde_kernels.machine.simd import LANES, Lanes, lane_numbers, load, maximum, splat, store
from fastde_kernels.machine.structs import Floats, Matrix, Struct, struct
from fastde_kernels.maths.elementary import sin_squared
from fastde_kernels.maths.randomness import uniform
from fastde_kernels.problems.basic import ackley, griewank, rastrigin, rosenbrock, sphere, square
from fastde_kernels.problems.tiles import load_tile, store_values

(
    CAMEL, SPHERE, ACKLEY, QUARTIC, PENALIZED1, PENALIZED2, GRIEWANK, RASTRIGIN, ROSENBROCK,
    SCHWEFEL_2_22, SCHWEFEL_2_21,
) = range(11)  # fmt: skip


@struct
class Classic(Struct):
    number: int
    dim: int


@inline
def _camel(x: Lanes, y: Lanes) -> Lanes:
    a, b = x * x, y * y
    return a * (4.0 - 2.1 * a + a * a / 3.0) + x * y + 4.0 * b * (b - 1.0)


@inline
def _quartic(x: Matrix) -> Lanes:
    total = splat(0.0)
    for i in range(len(x)):
        total += (i + 1.0) * square(square(load(x, i)))
    return total


@inline
def _walls(x: Matrix, edge: float) -> Lanes:
    """The sum of u(x, edge, 100, 4)."""
    total = splat(0.0)
    for i in range(len(x)):
        total += square(square(maximum(abs(load(x, i)) - edge, 0.0)))
    return 100.0 * total


@inline
def _penalized(x: Matrix, centre: float, scale: float, height: float, frequency: float) -> Lanes:
    """What F4 and F5 share, in terms of y = scale (x - centre), which is 0 at the minimum."""
    y = scale * (load(x, 0) - centre)
    total = height * sin_squared(frequency * y)
    for i in range(1, len(x)):
        previous, y = y, scale * (load(x, i) - centre)
        total += previous * previous * (1.0 + height * sin_squared(frequency * y))
    return total + y * y


@inline
def _schwefel(x: Matrix, number: int) -> Lanes:
    total, product, largest = splat(0.0), splat(1.0), splat(0.0)
    for i in range(len(x)):
        size = abs(load(x, i))
        total, product, largest = total + size, product * size, maximum(size, largest)
    # An overflowed product times 0 is NaN, where 0 is meant; and a NaN input must come through.
    return total + maximum(product, 0.0) if number == SCHWEFEL_2_22 else largest + 0.0 * total


@inline
def _value(number: int, x: Matrix) -> Lanes:
    if number == CAMEL:
        return _camel(load(x, 0), load(x, 1))
    if number == SPHERE:
        return sphere(x)
    if number == ACKLEY:
        return ackley(x)
    if number == QUARTIC:
        return _quartic(x)
    if number == PENALIZED1:
        return math.pi / len(x) * _penalized(x, -1.0, 0.25, 10.0, 1.0) + _walls(x, 10.0)
    if number == PENALIZED2:
        y = load(x, len(x) - 1) - 1.0
        ripples = _penalized(x, 1.0, 1.0, 1.0, 3.0) + y * y * sin_squared(2.0 * y)
        return 0.1 * ripples + _walls(x, 5.0)
    if number == GRIEWANK:
        return griewank(x)
    if number == RASTRIGIN:
        return rastrigin(x)
    if number == ROSENBROCK:
        for i in range(len(x)):
            store(x, i, load(x, i) - 1.0)
        return rosenbrock(x)
    return _schwefel(x, number)


@entry
def evaluate(
    own: Classic, points: Matrix, values: Floats, first: int, last: int, tile: Matrix, noise: int
) -> None:
    for start in range(first, last, LANES):
        load_tile(points, start, last, tile)
        value = _value(own.number, tile[: own.dim])
        if own.number == QUARTIC:
            value += uniform(noise, start + lane_numbers())
        store_values(values, start, last, value)
