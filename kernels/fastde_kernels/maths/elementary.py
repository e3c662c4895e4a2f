"""Elementary functions as polynomials, because a call to libm would take one lane at a time."""

import math

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.simd import (
    Lanes,
    bits_to_float,
    float_to_bits,
    maximum,
    minimum,
    rint,
    shift_right,
)

# Taylor coefficients, highest first; enough of them for float64 on each reduced range.
_SINE = tuple(
    (-1) ** k * math.tau ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(9, -1, -1)
)
_EXPONENTIAL = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_SHORT_EXPONENTIAL = _EXPONENTIAL[-10:]
_ATANH = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))

_LN2 = math.log(2)
_LN2_HEAD = math.floor(_LN2 * 2**32) / 2**32  # short enough that k * head is exact
_LN2_TAIL = 1.9082149292705877e-10
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_INTEGER_GRID = 2.0**52  # the low bits of 2^52 + k are the integer k
_EXP_LIMIT = 1000.0


@inline
def _polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    total = coefficients[0] * x + coefficients[1]
    for k in range(2, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inline
def _quarter_sine(turns: Lanes) -> Lanes:
    return turns * _polynomial(turns * turns, _SINE)


@inline
def sin_turns(turns: Lanes) -> Lanes:
    """sin(2 pi turns)."""
    reduced = turns - rint(turns)
    return _quarter_sine(maximum(minimum(reduced, 0.5 - reduced), -0.5 - reduced))


@inline
def cos_turns(turns: Lanes) -> Lanes:
    """cos(2 pi turns)."""
    return _quarter_sine(0.25 - abs(turns - rint(turns)))


@inline
def sin_squared(half_turns: Lanes) -> Lanes:
    """sin(pi half_turns)^2, which is also (1 - cos(2 pi half_turns)) / 2 without cancellation."""
    sine = _quarter_sine(0.5 * (half_turns - rint(half_turns)))
    return sine * sine


@inline
def _power_of_two(whole: Lanes) -> Lanes:
    return bits_to_float(float_to_bits(whole + (_INTEGER_GRID + _EXPONENT_BIAS)) << _MANTISSA_BITS)


@inline
def exp(x: Lanes) -> Lanes:
    x = minimum(_EXP_LIMIT, maximum(-_EXP_LIMIT, x))
    twos = rint(x * (1 / _LN2))
    rest = x - twos * _LN2_HEAD - twos * _LN2_TAIL
    half = rint(0.5 * twos)  # two factors, so that underflow and overflow come naturally
    return _polynomial(rest, _EXPONENTIAL) * _power_of_two(half) * _power_of_two(twos - half)


@inline
def exp_near_zero(x: Lanes) -> Lanes:
    """For |x| up to 0.1."""
    return _polynomial(x, _SHORT_EXPONENTIAL)


@inline
def log(x: Lanes) -> Lanes:
    """ln x for x > 0. It bottoms out near -709, also at 0."""
    exponent = shift_right(float_to_bits(x * math.sqrt(2)), _MANTISSA_BITS)
    mantissa = bits_to_float(float_to_bits(x) - ((exponent - _EXPONENT_BIAS) << _MANTISSA_BITS))
    twos = bits_to_float(exponent | float_to_bits(_INTEGER_GRID)) - (_INTEGER_GRID + _EXPONENT_BIAS)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return twos * _LN2 + ratio * _polynomial(ratio * ratio, _ATANH)
