"""The basic functions of the CEC suites, on a tile z, as the organisers' code computes them."""

import math

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.simd import Lanes, floor, load, minimum, rint, splat, sqrt, where
from fastde_kernels.machine.structs import Matrix
from fastde_kernels.maths.elementary import cos_turns, exp, log, sin_squared, sin_turns

(
    SPHERE, POWERS, ZAKHAROV, ROSENBROCK, ACKLEY, WEIERSTRASS, GRIEWANK, RASTRIGIN, SCHWEFEL,
    KATSUURA, HAPPYCAT, HGBAT, GRIE_ROSEN, SCHAFFER6, SCHAFFER7, LEVY17, LEVY22, LUNACEK,
) = range(18)  # fmt: skip

_TURNS_PER_RADIAN = 1 / math.tau
_WEIERSTRASS_TERMS = 21
_KATSUURA_TERMS = 32


@inline
def square(x: Lanes) -> Lanes:
    return x * x


@inline
def sphere(z: Matrix) -> Lanes:
    total = splat(0.0)
    for i in range(len(z)):
        total += square(load(z, i))
    return total


@inline
def _powers(z: Matrix) -> Lanes:
    total = splat(0.0)
    for i in range(len(z)):
        size = abs(load(z, i))
        total += where(size > 0.0, exp((i + 1.0) * log(size)), size)
    return total


@inline
def _zakharov(z: Matrix) -> Lanes:
    t = splat(0.0)
    for i in range(len(z)):
        t += 0.5 * (i + 1) * load(z, i)
    return sphere(z) + t * t + square(t * t)


@inline
def _valley(z: Lanes, following: Lanes) -> Lanes:
    return 100.0 * square(square(z + 1.0) - (following + 1.0)) + z * z


@inline
def rosenbrock(z: Matrix) -> Lanes:
    """With its minimum at 0."""
    total = splat(0.0)
    for i in range(len(z) - 1):
        total += _valley(load(z, i), load(z, i + 1))
    return total


@inline
def _ripples(z: Matrix) -> Lanes:
    """The sum of 1 - cos(2 pi z)."""
    total = splat(0.0)
    for i in range(len(z)):
        total += sin_squared(load(z, i))
    return 2.0 * total


@inline
def rastrigin(z: Matrix) -> Lanes:
    return sphere(z) + 10.0 * _ripples(z)


@inline
def ackley(z: Matrix) -> Lanes:
    funnel = 1.0 - exp(-0.2 * sqrt(sphere(z) / len(z)))
    return 20.0 * funnel + math.e * (1.0 - exp(-_ripples(z) / len(z)))


@inline
def _cube(real: Lanes, imaginary: Lanes) -> tuple[Lanes, Lanes]:
    a, b = real * real, imaginary * imaginary
    return real * (a - 3.0 * b), imaginary * (3.0 * a - b)


@inline
def _weierstrass(z: Matrix) -> Lanes:
    """Each term is 0.5^j (1 - cos(2 pi 3^j z)): the half turn added to z only flips the sign.

    Cubing e^(2 pi i z) triples the angle. Two coordinates go together to hide the latency.
    """
    total = splat(0.0)
    for i in range(0, len(z), 2):
        first, second = load(z, i), load(z, min(i + 1, len(z) - 1))
        u, v = (cos_turns(first), sin_turns(first)), (cos_turns(second), sin_turns(second))
        u_sum, v_sum, weight = splat(0.0), splat(0.0), 1.0
        for _ in range(_WEIERSTRASS_TERMS):
            u_sum += weight * (1.0 - u[0])
            v_sum += weight * (1.0 - v[0])
            u, v, weight = _cube(u[0], u[1]), _cube(v[0], v[1]), 0.5 * weight
        total += u_sum + v_sum if i + 1 < len(z) else u_sum
    return total


@inline
def griewank(z: Matrix) -> Lanes:
    product = splat(1.0)
    for i in range(len(z)):
        product *= 1.0 - 2.0 * sin_squared(load(z, i) * (_TURNS_PER_RADIAN / math.sqrt(i + 1.0)))
    return sphere(z) / 4000.0 + (1.0 - product)


@inline
def _schwefel(z: Matrix) -> Lanes:
    total, penalty = splat(0.0), splat(0.0)
    for i in range(len(z)):
        v = load(z, i) + 420.9687462275036
        size = abs(v)
        outside = size > 500.0
        folded = where(outside, abs(500.0 - (size - 500.0 * floor(size * 0.002))), size)
        wave = folded * sin_turns(sqrt(folded) * _TURNS_PER_RADIAN)
        total += 418.9828872724338 - where(v < 0.0, -wave, wave)
        penalty += where(outside, square(size - 500.0), 0.0)
    return total + penalty / (10_000.0 * len(z))


@inline
def _katsuura(z: Matrix) -> Lanes:
    n, logarithm = len(z), splat(0.0)
    for i in range(n):
        t, teeth, power = load(z, i), splat(0.0), 1.0
        for _ in range(_KATSUURA_TERMS):
            power *= 2.0
            teeth += abs(power * t - rint(power * t)) * (1.0 / power)
        logarithm += log(1.0 + (i + 1.0) * teeth) + 0.0 * teeth  # the product hands on a NaN
    return 10.0 / (n * n) * (exp(logarithm * (10.0 / n**1.2)) - 1.0)


@inline
def _cat_or_bat(z: Matrix, is_cat: bool) -> Lanes:
    n, squares, total = len(z), splat(0.0), splat(0.0)
    for i in range(n):
        u = load(z, i) - 1.0
        squares += u * u
        total += u
    gap = sqrt(abs(squares - n)) if is_cat else abs((squares - total) * (squares + total))
    return sqrt(gap) + (0.5 * squares + total) / n + 0.5


@inline
def _following(z: Matrix, i: int) -> Lanes:
    return load(z, i + 1 if i + 1 < len(z) else 0)


@inline
def _grie_rosen(z: Matrix) -> Lanes:
    total = splat(0.0)
    for i in range(len(z)):
        t = _valley(load(z, i), _following(z, i))
        total += t * t * (1 / 4000) + 2.0 * sin_squared(t * _TURNS_PER_RADIAN)
    return total


@inline
def _schaffer6(z: Matrix) -> Lanes:
    total = splat(0.0)
    for i in range(len(z)):
        q = square(load(z, i)) + square(_following(z, i))
        total += 0.5 + (sin_squared(sqrt(q) * (1 / math.pi)) - 0.5) / square(1.0 + 0.001 * q)
    return total


@inline
def _schaffer7(z: Matrix) -> Lanes:
    total = splat(0.0)
    for i in range(len(z) - 1):
        q = square(load(z, i)) + square(load(z, i + 1))
        total += sqrt(sqrt(q)) * (1.0 + sin_squared((50 / math.pi) * exp(0.1 * log(q))))
    return square(total / max(len(z) - 1, 1))


@inline
def _levy(z: Matrix, centre: float) -> Lanes:
    """In terms of y = w - 1 = (z - centre) / 4."""
    total = sin_squared(0.25 * (load(z, 0) - centre))
    for i in range(len(z) - 1):
        y = 0.25 * (load(z, i) - centre)
        total += y * y * (1.0 + 10.0 * sin_squared(y + 1 / math.pi))
    y = 0.25 * (load(z, len(z) - 1) - centre)
    return total + y * y * (1.0 + sin_squared(2.0 * y))


@inline
def _lunacek(z: Matrix) -> Lanes:
    """z holds t, then the r that the cosines see."""
    n = len(z) // 2
    s = 1.0 - 1.0 / (2.0 * math.sqrt(max(n, 2) + 20.0) - 8.2)
    offset, far = 2.5 + math.sqrt(5.25 / s), splat(0.0)
    for i in range(n):
        far += square(load(z, i) + offset)
    return minimum(sphere(z[:n]), n + s * far) + 10.0 * _ripples(z[n:])


@inline
def basic_function(kind: int, z: Matrix) -> Lanes:
    if kind == SPHERE:
        return sphere(z)
    if kind == POWERS:
        return _powers(z)
    if kind == ZAKHAROV:
        return _zakharov(z)
    if kind == ROSENBROCK:
        return rosenbrock(z)
    if kind == ACKLEY:
        return ackley(z)
    if kind == WEIERSTRASS:
        return _weierstrass(z)
    if kind == GRIEWANK:
        return griewank(z)
    if kind == RASTRIGIN:
        return rastrigin(z)
    if kind == SCHWEFEL:
        return _schwefel(z)
    if kind == KATSUURA:
        return _katsuura(z)
    if HAPPYCAT <= kind <= HGBAT:
        return _cat_or_bat(z, kind == HAPPYCAT)
    if kind == GRIE_ROSEN:
        return _grie_rosen(z)
    if kind == SCHAFFER6:
        return _schaffer6(z)
    if kind == SCHAFFER7:
        return _schaffer7(z)
    if kind == LUNACEK:
        return _lunacek(z)
    return _levy(z, 1.0 if kind == LEVY17 else 0.0)
