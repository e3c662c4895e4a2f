"""Scouts: very short epochs in changing coordinates, which go on for as long as they pay.

They get a small share of the budget after each longer epoch. What they find earns them more.
"""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Saved, Struct, struct, within
from fastde_kernels.maths.randomness import uniform
from fastde_kernels.state.run import State, new_stream

# Where a scout crowds its points in each variable's range. The kinds take turns in this order.
_AT_LOW_ENDS, _AT_LIKELY_ENDS, _AROUND_THE_BEST, _AT_LOW_ENDS_AGAIN, _AT_ANY_ENDS = range(5)
_KINDS = 5
_DEEP_BEND = 5 * math.log(10)  # five decades
_SLIGHTEST_BEND, _LEAST_DEPTH, _GREATEST_DEPTH = 2.0, 3.0, 14.0
_SAME_MINIMUM = 2**24  # steps of float64: values that agree to about eight digits
# As shares of the budget:
_ALLOWANCE, _FOR_A_RECORD, _FOR_A_PROMISE = 0.02, 0.05, 0.15
_DEADLINE_IF_ENDS_PAY = 0.7


@struct
class Scouting(Struct):
    count: Saved[int]
    is_on: Saved[bool]  # the present epoch is a scout
    deadline: Saved[float]  # as a share of the budget; no scout begins after it
    earlier_key: Saved[int]  # the best before the present epoch
    plain_key: Saved[int]  # a quarter of the run's first sample was better than this
    ends_promise: Saved[bool]  # half of some sample near the ends was better than that
    ends_pay: Saved[bool]  # a scout from there has done as well as any epoch before it

    def is_sound(self, state: State) -> bool:
        return within(self.deadline, 0.0, 2.0)


@inline
def _kind(own: Scouting) -> int:
    return (own.count - 1) % _KINDS if own.is_on else _AROUND_THE_BEST


@inline
def _key_at(state: State, share: float) -> int:
    population = state.population
    return int(population.keys[population.order[int(share * population.size)]])


@inline
def _allow(state: State, own: Scouting, share: float) -> None:
    own.deadline = max(own.deadline, state.progress + share)


@inline
def note_first_sample(state: State, own: Scouting) -> None:
    own.plain_key = _key_at(state, 0.25)


@inline
def _bend_around(share: float) -> float:
    """The one that puts this share of a range at the middle of its coordinate."""
    bend = min(max(2.0 * math.log((1.0 - share) / share), -_DEEP_BEND), _DEEP_BEND)
    return bend if abs(bend) > _SLIGHTEST_BEND else 0.0


@inline
def _bend_for(own: Scouting, share: float, depth: float, chance: float) -> float:
    """For a variable whose best value so far lies at this share of its range."""
    kind = _kind(own)
    if kind == _AROUND_THE_BEST:
        return _bend_around(share) if own.ends_pay else 0.0
    if kind == _AT_LIKELY_ENDS:
        return depth if chance > share else -depth
    if kind == _AT_ANY_ENDS:
        return depth if chance > 0.5 else -depth
    return depth


@inline
def _choose_coordinates(state: State, own: Scouting) -> None:
    space, stream = state.space, new_stream(state)
    depth = _DEEP_BEND
    if own.ends_promise:  # how many decades matter is not known, so each scout tries another number
        depth = _LEAST_DEPTH + (_GREATEST_DEPTH - _LEAST_DEPTH) * uniform(stream, space.dim + 1)
    for j in range(len(space.may_bend)):
        if space.may_bend[j]:
            share = (state.record.point[j] - space.low[j]) / (space.high[j] - space.low[j])
            inner_share = min(max(share, 1e-9), 1.0 - 1e-9)
            state.batch.bends[j] = _bend_for(own, inner_share, depth, uniform(stream, j))


@inline
def _is_at_ends(state: State, own: Scouting) -> bool:
    return _kind(own) != _AROUND_THE_BEST and len(state.space.may_bend) > 0


@kernel
def plan_next(state: State, own: Scouting, found_key: int) -> None:
    """An epoch has ended. Decide whether the next is a scout, and choose its coordinates."""
    if not own.is_on:
        _allow(state, own, _ALLOWANCE)
    elif _is_at_ends(state, own) and found_key - _SAME_MINIMUM < own.earlier_key:
        own.ends_pay, own.deadline = True, max(own.deadline, _DEADLINE_IF_ENDS_PAY)
    elif found_key < own.earlier_key:
        _allow(state, own, _FOR_A_RECORD)
    own.is_on, own.earlier_key = state.progress < own.deadline, state.record.key
    own.count += own.is_on
    _choose_coordinates(state, own)


@kernel
def is_worth_going_on(state: State, own: Scouting) -> bool:
    """Judge an epoch by its sample. Until the ends show promise, a scout there goes no further."""
    if own.ends_promise or not _is_at_ends(state, own):
        return True
    own.ends_promise = _key_at(state, 0.5) < own.plain_key
    if own.ends_promise:
        _allow(state, own, _FOR_A_PROMISE)
    return own.ends_promise
