"""Counter-based random numbers: draw k of a stream is a hash of (stream, k).

No draw depends on another, so they vectorise, and any thread can compute any of them. `counter`
is one integer or eight.
"""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.simd import (
    LANES,
    Lanes,
    bits_to_float,
    lane_numbers,
    load,
    shift_right,
    sqrt,
    store,
    to_int32,
)
from fastde_kernels.machine.structs import Floats, Ints
from fastde_kernels.maths.elementary import cos_turns, log, sin_turns

# SplitMix64's constants, as signed integers.
_STRIDE = 0x9E3779B97F4A7C15 - 2**64
_FIRST_MULTIPLIER = 0xBF58476D1CE4E5B9 - 2**64
_SECOND_MULTIPLIER = 0x94D049BB133111EB - 2**64
_SHORT_STRIDE = 0x9E3779B9
_BITS_OF_ONE = 0x3FF0000000000000


@inline
def bits(stream: int, counter: Lanes) -> Lanes:
    """64 random bits. They also serve as the key of a further stream."""
    mixed = stream + counter * _STRIDE
    mixed = (mixed ^ shift_right(mixed, 30)) * _FIRST_MULTIPLIER
    mixed = (mixed ^ shift_right(mixed, 27)) * _SECOND_MULTIPLIER
    return mixed ^ shift_right(mixed, 31)


@inline
def first_counters(stream: int) -> Lanes:
    """Those of draws 0 to 7, in the form that `bits31` takes."""
    return to_int32(lane_numbers()) * _SHORT_STRIDE + to_int32(stream)


@inline
def later_counters(counters: Lanes, draws: int) -> Lanes:
    return counters + draws * _SHORT_STRIDE


@inline
def bits31(stream: int, counters: Lanes) -> Lanes:
    """31 random bits in each lane: a fraction of the cost, for crossover masks."""
    mixed = (counters ^ shift_right(counters, 16)) * 0x21F0AAAD + to_int32(shift_right(stream, 32))
    mixed = (mixed ^ shift_right(mixed, 15)) * 0x735A2D97
    return shift_right(mixed, 1)


@inline
def uniform(stream: int, counter: Lanes) -> Lanes:
    """Uniform on the open interval (0, 1)."""
    return bits_to_float(shift_right(bits(stream, counter), 12) | _BITS_OF_ONE) - (1 - 2.0**-53)


@inline
def below(stream: int, counter: Lanes, limit: Lanes) -> Lanes:
    """A uniform integer in [0, limit), for a limit under 2^32."""
    return shift_right(shift_right(bits(stream, counter), 32) * (limit & 0xFFFFFFFF), 32)


@inline
def _radius_from(u: Lanes) -> Lanes:
    return sqrt(abs(2.0 * log(u)))


@inline
def normal(stream: int, counter: Lanes) -> Lanes:
    """Standard normal, by the Box-Muller transform."""
    return _radius_from(uniform(stream, 2 * counter)) * cos_turns(uniform(stream, 2 * counter + 1))


@inline
def cauchy_from(u: Lanes) -> Lanes:
    """Standard Cauchy, from a uniform u: the cotangent of a uniform angle."""
    turns = 0.5 * u
    return cos_turns(turns) / sin_turns(turns)


@inline
def cauchy(stream: int, counter: Lanes) -> Lanes:
    return cauchy_from(uniform(stream, counter))


# These fill a column with draws 0, 1, 2, ... Several short loops are quicker than one long one,
# since a processor can overlap only so many waiting instructions.


@inline
def fill_uniform(column: Floats, stream: int, count: int) -> None:
    for i in range(0, count, LANES):
        store(column, i, uniform(stream, i + lane_numbers()))


@inline
def fill_normal(column: Floats, stream: int, count: int, scratch: Floats) -> None:
    for i in range(0, count, LANES):
        store(column, i, uniform(stream, 2 * (i + lane_numbers())))
        store(scratch, i, uniform(stream, 2 * (i + lane_numbers()) + 1))
    for i in range(0, count, LANES):
        store(column, i, _radius_from(load(column, i)))
    for i in range(0, count, LANES):
        store(column, i, load(column, i) * cos_turns(load(scratch, i)))


@inline
def shuffle_numbers(order: Ints, stream: int, count: int) -> None:
    """Fill it with 0 to count - 1 in a uniform order."""
    for k in range(count):
        other = below(stream, k, k + 1)
        order[k] = order[other]
        order[other] = k
