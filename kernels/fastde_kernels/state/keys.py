"""One integer per evaluated point, whose order is the order of merit.

From best to worst: the values from -inf to +inf, NaN, infeasible points by their violation, and
trials that the budget left unevaluated. Selection and ranking compare only keys, so none of them
knows about NaN or constraints. A key holds a value exactly, and a violation to 12 digits.
"""

import math
import struct

from fastde_kernels.machine.compiler import entry, inline
from fastde_kernels.machine.simd import bits_to_float, float_to_bits
from fastde_kernels.machine.structs import Floats, Ints

_MAGNITUDE = 2**63 - 1
_OFFSET = 2**52 - 1  # moves -inf to the smallest integer, which leaves 2^53 keys above +inf
_VIOLATION_SHIFT = 10

MINUS_INFINITY = -(2**63)
INFINITY = 0x7FF0000000000000 - _OFFSET
NOT_A_NUMBER = INFINITY + 1
INFEASIBLE = INFINITY + 2
UNEVALUATED = 2**63 - 1
LEAST_VIOLATION = 5e-324  # weighting must not round one to 0


@entry
def key_of(value: float, violation: float) -> int:
    if violation != 0.0:
        size = violation if violation > 0.0 else math.inf
        return INFEASIBLE + (float_to_bits(size) >> _VIOLATION_SHIFT)
    if value != value:
        return NOT_A_NUMBER
    pattern = float_to_bits(value + 0.0)  # -0.0 becomes 0.0
    return (pattern ^ ((pattern >> 63) & _MAGNITUDE)) - _OFFSET


@inline
def value_of(key: int) -> float:
    """The objective's value; inf where it was not called."""
    if key >= NOT_A_NUMBER:
        return math.nan if key == NOT_A_NUMBER else math.inf
    pattern = key + _OFFSET
    return bits_to_float(pattern ^ ((pattern >> 63) & _MAGNITUDE))


@inline
def violation_of(key: int) -> float:
    return bits_to_float((key - INFEASIBLE) << _VIOLATION_SHIFT) if key >= INFEASIBLE else 0.0


@inline
def is_finite(key: int) -> bool:
    """Whether the point is feasible and its value finite."""
    return MINUS_INFINITY < key < INFINITY


@inline
def improvement(parent: int, trial: int) -> float:
    """How far a better trial got ahead: in value, else in violation; inf if beyond measure."""
    if parent < INFINITY:
        return value_of(parent) - value_of(trial)
    if trial >= INFEASIBLE:
        return violation_of(parent) - violation_of(trial)
    return math.inf


@inline
def distance(a: int, b: int) -> float:
    return 0.0 if a == b else improvement(max(a, b), min(a, b))


@entry
def decode_values(keys: Ints, values: Floats) -> None:
    for i in range(len(keys)):
        values[i] = value_of(keys[i])


_pack_word, _unpack_float = struct.Struct("q").pack, struct.Struct("d").unpack


def decode_value(key: int) -> float:
    """`value_of` in Python, which is quicker than entering a kernel."""
    if key >= NOT_A_NUMBER:
        return math.nan if key == NOT_A_NUMBER else math.inf
    pattern = key + _OFFSET
    value: float = _unpack_float(_pack_word(pattern if pattern >= 0 else pattern ^ _MAGNITUDE))[0]
    return value
