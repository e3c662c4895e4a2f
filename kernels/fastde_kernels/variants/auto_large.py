"""fastde's own variant, for many variables: local searches take turns on one best point.

Where they cannot help, the epochs of auto.py take over. docs/reference/auto.md has the design.
"""

import math
from dataclasses import replace

from fastde_kernels.control import grouping, turns
from fastde_kernels.local_search import covariance, descent, group_search, probes
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Saved, Struct, struct
from fastde_kernels.maths.scales import EPSILON
from fastde_kernels.operators import selection
from fastde_kernels.operators.trials import sample_box
from fastde_kernels.state import groups, incumbent
from fastde_kernels.state.keys import distance, is_finite, value_of
from fastde_kernels.state.run import State
from fastde_kernels.variants import auto

_CHECKING, _GROUPING, _SEARCHING, _SAMPLING, _EPOCHS = range(5)
# The searches. One for each group follows them.
_STEPS, _JUMPS, _DESCENT, _FIRST_GROUP = range(4)
# Evaluations for each variable:
_TURNS, _GROUP_TURN = (2, 1, 10), 30
_LEAST_BUDGET = 270  # what is left of 300 once a polish has had its share
_TANGLED_REVIEW = 200
# As shares of the budget:
_MOST_FOR_GROUPING = 0.05  # no later pass begins above it
_LONGEST_TANGLED_REVIEW, _REVIEW = 0.05, 0.25
# As shares of the best value's size:
_FAINTER = 1e-4  # once it has fallen to this, rounding hides fewer interactions
_BRISK = 0.1  # a gain between two reviews
_NOISE = 1e-9  # of the first sample's spread
_MOST_SAMPLES, _BATCH_COORDINATES = 512, 2**21


@struct
class AutoLarge(Struct):
    phase: Saved[int]
    began: Saved[int]  # the turn or the pass, at this use of the budget
    began_key: Saved[int]
    began_spread: Saved[float]
    reviewed: Saved[int]  # likewise, the last time that the turns had to justify themselves
    reviewed_key: Saved[int]
    is_tangled: Saved[bool]  # many variables interact with more than a group can hold
    grouping_cost: Saved[int]
    begun_groups: Saved[int]
    best: Saved[incumbent.Incumbent]
    turns: Saved[turns.Turns]
    steps: Saved[probes.Probes]
    jumps: Saved[probes.Probes]
    grouping: Saved[grouping.Grouping]
    groups: Saved[groups.Groups]
    group_search: Saved[group_search.GroupSearch]
    epochs: Saved[auto.Auto]  # the turns borrow its descent

    def is_sound(self, state: State) -> bool:
        samples = self.group_search.strategies.samples[: self.begun_groups]
        is_descending = self.phase == _SEARCHING and self.turns.search == _DESCENT
        return (
            self.phase <= _EPOCHS
            and self.turns.search - _FIRST_GROUP < self.begun_groups <= self.groups.count
            and bool(((samples > 0) & (samples % 4 == 0)).all())
            and (self.phase == _GROUPING) == (self.grouping.phase != grouping.IDLE)
            and not (is_descending and self.epochs.descent.phase == descent.IDLE)
        )


def _most_samples(dim: int) -> int:
    return min(
        max(_BATCH_COORDINATES // dim, grouping.BATCH_ROWS, probes.LARGEST_BATCH), _MOST_SAMPLES
    )


def create(options: auto.Options, dim: int, size: int) -> AutoLarge:
    found, epochs = groups.new_groups(dim), auto.create(options, dim, size)
    epochs.first_size = size
    return AutoLarge(
        best=incumbent.new_incumbent(dim),
        turns=turns.new_turns(_FIRST_GROUP + len(found.firsts)),
        steps=probes.new_probes(dim, is_jumping=False),
        jumps=probes.new_probes(dim, is_jumping=True),
        grouping=grouping.new_grouping(dim),
        groups=found,
        group_search=group_search.new_group_search(found, _most_samples(dim)),
        epochs=epochs,
    )


@kernel
def _begin_epochs(state: State, own: AutoLarge) -> None:
    own.phase, own.epochs.descent.phase = _EPOCHS, descent.IDLE
    auto.start(state, own.epochs)


@kernel
def start(state: State, own: AutoLarge) -> None:
    incumbent.adopt_best_member(state, own.best)
    probes.begin_probes(state, own.steps)
    probes.begin_probes(state, own.jumps)
    if state.horizon < _LEAST_BUDGET * state.space.dim or not is_finite(own.best.key):
        _begin_epochs(state, own)


@kernel
def propose(state: State, own: AutoLarge) -> None:
    search = own.turns.search
    if own.phase == _EPOCHS:
        auto.propose(state, own.epochs)
    elif own.phase == _CHECKING:
        incumbent.propose_copies(state, own.best.point, 1)
    elif own.phase == _GROUPING:
        grouping.propose_tests(state, own.grouping)
    elif own.phase == _SAMPLING:
        sample_box(state, state.population.capacity)
    elif search <= _JUMPS:
        probes.propose_probes(state, own.steps if search == _STEPS else own.jumps, own.best)
    elif search == _DESCENT:
        descent.propose_descent(state, own.epochs.descent)
    else:
        strategies = own.group_search.strategies
        covariance.propose_samples(state, strategies, own.groups, search - _FIRST_GROUP, own.best)


@inline
def _rounding(own: AutoLarge) -> float:
    return EPSILON * abs(value_of(own.best.key))


@inline
def _is_grouping_due(state: State, own: AutoLarge) -> bool:
    is_affordable = own.grouping_cost < _MOST_FOR_GROUPING * state.horizon
    has_fallen = abs(value_of(own.best.key)) < _FAINTER * abs(value_of(own.grouping.base_key))
    return own.grouping_cost == 0 or (is_affordable and has_fallen and not own.is_tangled)


@inline
def _are_turns_spent(state: State, own: AutoLarge) -> bool:
    """On a tangled problem the epochs are the better hope, unless the turns are gaining briskly."""
    period = _REVIEW * state.horizon
    if own.is_tangled:
        period = min(_TANGLED_REVIEW * state.space.dim, _LONGEST_TANGLED_REVIEW * state.horizon)
    if state.used < own.reviewed + period:
        return not is_finite(own.best.key)
    gain = distance(own.reviewed_key, own.best.key)
    own.reviewed, own.reviewed_key = state.used, own.best.key
    if own.is_tangled:
        return gain <= _BRISK * abs(value_of(own.best.key))
    return gain == 0.0 and own.group_search.rugged == 0


@kernel
def _begin_turn(state: State, own: AutoLarge) -> None:
    own.phase, own.began, own.began_key = _SEARCHING, state.used, own.best.key
    if _are_turns_spent(state, own):
        own.phase = _SAMPLING
        return
    if _is_grouping_due(state, own):
        grouping.begin_pass(state, own.grouping, own.best)
        if own.grouping.phase != grouping.IDLE:
            own.phase = _GROUPING
            return
    turns.choose_next(own.turns, _FIRST_GROUP + own.groups.count, _rounding(own))
    group = own.turns.search - _FIRST_GROUP
    if own.turns.search == _DESCENT:
        descent.resume_descent(own.epochs.descent, own.best.point[0], own.best.key)
    elif group >= 0:
        is_wanted = own.turns.is_on_merit or group_search.is_in_doubt(
            own.group_search, own.groups, group
        )
        if is_wanted and group_search.is_spent(own.group_search, group):
            group_search.explore(state, own.group_search, own.groups, group, own.best)
        group_search.follow_incumbent(own.group_search, own.groups, group, own.best)
        own.began_spread = own.group_search.spreads[group]


@inline
def _update_group(state: State, own: AutoLarge, group: int) -> None:
    searches, used = own.group_search, state.used - own.began
    length = _GROUP_TURN * groups.size_of(own.groups, group)
    group_search.update_group(state, searches, own.groups, group, own.best)
    if used < length and not group_search.is_spent(searches, group):
        return
    rate = group_search.expected_rate(searches, group)
    if group_search.is_closing_in(searches, own.groups, group, own.began_spread):
        rate = max(rate, own.turns.rates[own.turns.search])
    group_search.note_incumbent(searches, own.groups, group, own.best)
    turns.end_turn(own.turns, rate, max(used, length), False)
    _begin_turn(state, own)


@inline
def _update_search(state: State, own: AutoLarge, search: int) -> None:
    used, own_descent = state.used - own.began, own.epochs.descent
    is_over = used >= _TURNS[search] * state.space.dim
    if search == _DESCENT:
        descent.update_descent(state, own_descent)
        incumbent.adopt_best_trial(state, own.best)
        is_over &= descent.is_between_iterations(own_descent)
        is_over |= own_descent.phase == descent.IDLE
    else:
        own_probes = own.steps if search == _STEPS else own.jumps
        probes.update_probes(state, own_probes, own.best)
        is_over &= not probes.is_merging(own_probes)
    if is_over:
        count, gain = _FIRST_GROUP + own.groups.count, distance(own.began_key, own.best.key)
        rate = turns.rate_after(own.turns, count, gain, used, search == _JUMPS)
        turns.end_turn(own.turns, rate, used, search != _JUMPS and rate <= _rounding(own))
        _begin_turn(state, own)


@inline
def _update_grouping(state: State, own: AutoLarge) -> None:
    grouping.take_tests(state, own.grouping, own.groups)
    incumbent.adopt_best_trial(state, own.best)
    if own.grouping.phase == grouping.IDLE:
        own.grouping_cost += state.used - own.began
        own.is_tangled = grouping.is_tangled(own.grouping, state.space.dim)
        for group in range(own.begun_groups, own.groups.count):
            group_search.begin_group(own.group_search, own.groups, group, own.best)
        own.begun_groups = own.groups.count
        _begin_turn(state, own)


@inline
def _is_noisy(state: State, own: AutoLarge) -> bool:
    """From a second value at the best point. Only a population copes with noise."""
    population = state.population
    spread = distance(own.best.key, population.keys[population.order[population.size // 2]])
    gap = distance(own.best.key, state.batch.keys[0])
    return gap > 0.0 and not gap < _NOISE * spread < math.inf


@kernel
def update(state: State, own: AutoLarge) -> None:
    if own.phase == _EPOCHS:
        auto.update(state, own.epochs)
        return
    if own.phase == _CHECKING and _is_noisy(state, own):
        _begin_epochs(state, own)
    elif own.phase == _CHECKING:
        own.reviewed_key = own.best.key
        _begin_turn(state, own)
    elif own.phase == _GROUPING:
        _update_grouping(state, own)
    elif own.phase == _SAMPLING:
        selection.adopt_batch(state)
        _begin_epochs(state, own)
    elif own.turns.search < _FIRST_GROUP:
        _update_search(state, own, own.turns.search)
    else:
        _update_group(state, own, own.turns.search - _FIRST_GROUP)
    state.generation += 1


ALGORITHM = replace(
    auto.ALGORITHM,
    create=create,
    propose=propose,
    update=update,
    start=start,
    batch_rows=lambda dim, size: max(auto.ALGORITHM.batch_rows(dim, size), _most_samples(dim)),
)
