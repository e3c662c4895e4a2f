"""The life of a group's CMA-ES: when it starts again, and what its next turn may be worth.

Its first run goes on until it has converged. A second, wide one then shows whether the group has
other minima. If so, further runs follow with ever more samples. If not, it goes back to refining.
A small group starts these runs anywhere in its box, and a larger one around the best point.
"""

import math

from fastde_kernels.local_search import covariance
from fastde_kernels.local_search.covariance import Strategies
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Floats, Ints, Saved, Struct, floats, ints, struct
from fastde_kernels.operators.repair import uniform_between
from fastde_kernels.state.groups import Groups, size_of
from fastde_kernels.state.incumbent import Incumbent, adopt_best_trial
from fastde_kernels.state.keys import distance, is_finite
from fastde_kernels.state.run import State, new_stream

_FIRST, _EXPLORING, _REFINING = range(3)
# Widths of the samples, as shares of a variable's range:
_WIDE, _SETTLED, _CONVERGED = 0.2, 1e-5, 1e-7
_TIED = 64  # steps of float64
# A run is at another minimum if it differs from the incumbent by so many times its own extent:
_APART, _FAR = 100, 1_000  # in value, and in place
_AFTER_A_REPEAT = 0.1  # of the stake, if a run finds the same minimum again
_AFTER_A_RANDOM_START = 0.8  # likewise; where such a run ends says little about the next
_ENOUGH_SMOOTH = 2  # groups without other minima, after which the rest are taken to be alike
_QUICK_RUN = 1_000  # evaluations for each variable. A slower one had a valley to learn
_GENERATIONS_PER_RUN = 200
# Many quick runs from random starts can cover the box of so few variables.
_FEW, _MOST_SAMPLES_FOR_FEW = 6, 64


@struct
class GroupSearch(Struct):
    rugged: Saved[int]  # the runs that found a better minimum
    smooth: Saved[int]  # the groups that seem to have none
    # By group:
    stages: Saved[Ints]
    spreads: Saved[Floats]  # of the last samples' values; 0 if they tie
    gains: Saved[Floats]  # of the present run
    stakes: Saved[Floats]  # how far apart its last two minima were
    fine_widths: Saved[Floats]  # before the present run
    seen: Saved[Floats]  # by entry: the incumbent, as the group's last turn left it
    strategies: Saved[Strategies]


def new_group_search(groups: Groups, most_samples: int) -> GroupSearch:
    count = len(groups.firsts)
    return GroupSearch(
        stages=ints(count),
        seen=floats(len(groups.variables)),
        strategies=covariance.new_strategies(groups, most_samples),
        **{name: floats(count) for name in ("spreads", "gains", "stakes", "fine_widths")},
    )


@inline
def _restart(
    own: GroupSearch, groups: Groups, group: int, start: Incumbent, width: float, samples: int
) -> None:
    covariance.restart(own.strategies, groups, group, start, width, samples)
    own.gains[group] = 0.0


@kernel
def begin_group(own: GroupSearch, groups: Groups, group: int, start: Incumbent) -> None:
    covariance.forget_shape(own.strategies, groups, group)
    _restart(own, groups, group, start, _WIDE, covariance.fewest_samples(size_of(groups, group)))
    own.stages[group], own.stakes[group], own.spreads[group] = _FIRST, math.inf, math.inf
    note_incumbent(own, groups, group, start)


@kernel
def note_incumbent(own: GroupSearch, groups: Groups, group: int, start: Incumbent) -> None:
    for entry in range(groups.firsts[group], groups.firsts[group + 1]):
        own.seen[entry] = start.point[0, groups.variables[entry]]


@kernel
def follow_incumbent(own: GroupSearch, groups: Groups, group: int, start: Incumbent) -> None:
    """If another search has moved the group, its mean goes there.

    It goes as a whole, since a mix of the two points may lie far outside their valley.
    """
    first, last, has_moved = groups.firsts[group], groups.firsts[group + 1], False
    for entry in range(first, last):
        has_moved |= start.point[0, groups.variables[entry]] != own.seen[entry]
    if has_moved and own.stages[group] != _EXPLORING:
        for entry in range(first, last):
            own.strategies.means[entry] = start.point[0, groups.variables[entry]]


@inline
def _start_anywhere(state: State, own: GroupSearch, groups: Groups, group: int) -> None:
    """A better minimum may lie across the box, as when an angle is stuck at one of its ends."""
    space, stream = state.space, new_stream(state)
    for entry in range(groups.firsts[group], groups.firsts[group + 1]):
        j = groups.variables[entry]
        own.strategies.means[entry] = uniform_between(stream, j, space.low[j], space.high[j])


@kernel
def explore(state: State, own: GroupSearch, groups: Groups, group: int, start: Incumbent) -> None:
    """Begin a wide run, with twice the samples if the rest of the budget can bear it."""
    strategies, samples = own.strategies, own.strategies.samples[group]
    affordable = (1.0 - state.progress) * state.horizon / (2 * _GENERATIONS_PER_RUN)
    if 2 * samples <= min(affordable, len(strategies.normals) - 1):
        samples *= 2
    is_small = size_of(groups, group) <= _FEW
    if is_small and samples > _MOST_SAMPLES_FOR_FEW:
        samples = covariance.fewest_samples(size_of(groups, group))
    if own.stages[group] != _EXPLORING:
        own.fine_widths[group] = covariance.width_of(strategies, groups, group)
    _restart(own, groups, group, start, _WIDE, samples)
    own.stages[group], own.spreads[group] = _EXPLORING, math.inf
    if is_small:
        _start_anywhere(state, own, groups, group)


@inline
def _distance_from_mean(
    state: State, own: GroupSearch, groups: Groups, group: int, start: Incumbent
) -> float:
    """The largest of any variable, as a share of its range."""
    largest = 0.0
    for entry in range(groups.firsts[group], groups.firsts[group + 1]):
        j = groups.variables[entry]
        gap = abs(own.strategies.means[entry] - start.point[0, j])
        largest = max(largest, gap / (state.space.high[j] - state.space.low[j]))
    return largest


@inline
def _judge_exploring(
    state: State, own: GroupSearch, groups: Groups, group: int, start: Incumbent
) -> None:
    behind = distance(state.batch.keys[own.strategies.order[0]], start.key)
    gain, spread = own.gains[group], own.spreads[group]
    width = covariance.width_of(own.strategies, groups, group)
    is_far = _distance_from_mean(state, own, groups, group, start) > _FAR * width
    apart = max(gain, behind if is_far else 0.0)
    is_elsewhere = _APART * spread < apart < math.inf
    is_settled = spread == 0.0 or width < _SETTLED
    if not (is_elsewhere or is_settled):
        return
    # Only a gain proves that there are other minima: a run can also get stuck in a valley.
    own.rugged += is_elsewhere and apart == gain
    is_first_try = own.stakes[group] == math.inf
    if (is_elsewhere and is_first_try) or (own.rugged and not is_first_try):
        stake = apart if is_elsewhere else _AFTER_A_REPEAT * own.stakes[group]
        if size_of(groups, group) <= _FEW and not is_first_try:
            stake = max(gain, _AFTER_A_RANDOM_START * own.stakes[group])
        own.stakes[group] = stake
        explore(state, own, groups, group, start)
    else:
        own.smooth += 1
        samples = covariance.fewest_samples(size_of(groups, group))
        _restart(own, groups, group, start, max(own.fine_widths[group], _CONVERGED**2), samples)
        own.stages[group], own.stakes[group] = _REFINING, math.inf


@inline
def _is_quick(own: GroupSearch, groups: Groups, group: int) -> bool:
    cost = own.strategies.generations[group] * own.strategies.samples[group]
    return cost < _QUICK_RUN * size_of(groups, group)


@kernel
def update_group(
    state: State, own: GroupSearch, groups: Groups, group: int, start: Incumbent
) -> None:
    strategies, keys, earlier = own.strategies, state.batch.keys, start.key
    covariance.rank_samples(state, strategies)
    adopt_best_trial(state, start)
    own.gains[group] += distance(earlier, start.key)
    best, median = keys[strategies.order[0]], keys[strategies.order[state.batch.proposed // 2]]
    is_tied = is_finite(best) and median < best + _TIED
    own.spreads[group] = 0.0 if is_tied else distance(best, median)
    if not is_tied:  # else heavier groups hide this one for now, or it has converged
        covariance.learn_from_samples(state, strategies, groups, group)
    if own.stages[group] == _EXPLORING:
        _judge_exploring(state, own, groups, group, start)
    elif (
        own.stages[group] == _FIRST and covariance.width_of(strategies, groups, group) < _CONVERGED
    ):
        if _is_quick(own, groups, group) and (own.rugged or own.smooth < _ENOUGH_SMOOTH):
            explore(state, own, groups, group, start)
        else:
            own.stages[group] = _REFINING


@inline
def is_spent(own: GroupSearch, group: int) -> bool:
    return own.spreads[group] == 0.0


@inline
def is_in_doubt(own: GroupSearch, groups: Groups, group: int) -> bool:
    """One random start can miss a small group's other minima, where other groups have some."""
    return own.rugged > 0 and size_of(groups, group) <= _FEW


@inline
def is_closing_in(own: GroupSearch, groups: Groups, group: int, earlier_spread: float) -> bool:
    """Then the rest of its first run is cheap, and what follows may be worth much."""
    is_falling = 0.0 < own.spreads[group] < earlier_spread < math.inf
    return is_falling and own.stages[group] == _FIRST and _is_quick(own, groups, group)


@inline
def expected_rate(own: GroupSearch, group: int) -> float:
    """A hopeful gain for each evaluation. Its real gains lag, since it must first learn a shape."""
    if own.stages[group] == _EXPLORING and own.stakes[group] < math.inf:
        return own.stakes[group] / (_GENERATIONS_PER_RUN * own.strategies.samples[group])
    return own.spreads[group] / own.strategies.samples[group]
