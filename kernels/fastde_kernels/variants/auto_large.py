"""fastde's own variant, for many variables: several searches take turns on one best point.

docs/large-scale.md explains the design.
"""

import math

from fastde_kernels.control import grouping, turns
from fastde_kernels.local_search import covariance, descent, group_search, probes
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Saved, Struct, struct
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.operators import selection
from fastde_kernels.operators.collapse import has_collapsed, has_stalled
from fastde_kernels.operators.ranking import rank_all
from fastde_kernels.operators.trials import sample_box
from fastde_kernels.state import groups, incumbent
from fastde_kernels.state.keys import distance, is_finite, value_of
from fastde_kernels.state.run import State
from fastde_kernels.variants import auto, lshade
from fastde_kernels.variants.algorithm import Algorithm

_CHECKING, _GROUPING, _SEARCHING, _SAMPLING = range(4)
# The searches. One for each group follows them.
_STEPS, _JUMPS, _DESCENT, _EVOLUTION, _FIRST_GROUP = range(5)
_TURNS = (2, 1, 10, 3)  # their evaluations for each variable
_GROUP_TURN = 30  # likewise
_GROUPING_PAYS = 300  # from this budget for each variable on
_FAINTER = 1e-4  # values that have fallen to this share may show interactions that rounding hid
_MOST_FOR_GROUPING = 0.05  # of the budget; no later pass begins above it
_NOISE = 1e-9  # of the first sample's spread
_MOST_SAMPLES, _BATCH_COORDINATES = 512, 2**21


@struct
class AutoLarge(Struct):
    descends: bool
    phase: Saved[int]
    is_noisy: Saved[bool]
    began: Saved[int]  # the turn or the pass, at this use of the budget
    began_key: Saved[int]
    began_spread: Saved[float]
    grouping_cost: Saved[int]
    begun_groups: Saved[int]
    best: Saved[incumbent.Incumbent]
    turns: Saved[turns.Turns]
    steps: Saved[probes.Probes]
    jumps: Saved[probes.Probes]
    descent: Saved[descent.Descent]
    evolution: Saved[lshade.LShade]
    grouping: Saved[grouping.Grouping]
    groups: Saved[groups.Groups]
    group_search: Saved[group_search.GroupSearch]

    def is_sound(self, state: State) -> bool:
        samples = self.group_search.strategies.samples[: self.begun_groups]
        is_descending = self.phase == _SEARCHING and self.turns.search == _DESCENT
        return (
            self.phase <= _SAMPLING
            and self.turns.search - _FIRST_GROUP < self.begun_groups <= self.groups.count
            and bool(((samples > 0) & (samples % 4 == 0)).all())
            and (self.phase == _GROUPING) == (self.grouping.phase != grouping.IDLE)
            and not (is_descending and self.descent.phase == descent.IDLE)
        )


def _most_samples(dim: int) -> int:
    return min(max(_BATCH_COORDINATES // dim, grouping.BATCH_ROWS), _MOST_SAMPLES)


def create(options: auto.Options, dim: int, size: int) -> AutoLarge:
    found = groups.new_groups(dim)
    return AutoLarge(
        descends=options.local_search,
        best=incumbent.new_incumbent(dim),
        turns=turns.new_turns(_FIRST_GROUP + len(found.firsts)),
        steps=probes.new_probes(dim, is_jumping=False),
        jumps=probes.new_probes(dim, is_jumping=True),
        descent=descent.new_descent(dim),
        evolution=lshade.create(lshade.Options(), dim, size),
        grouping=grouping.new_grouping(dim),
        groups=found,
        group_search=group_search.new_group_search(found, _most_samples(dim)),
    )


@kernel
def start(state: State, own: AutoLarge) -> None:
    incumbent.adopt_best_member(state, own.best)
    probes.begin_probes(state, own.steps)
    probes.begin_probes(state, own.jumps)


@kernel
def propose(state: State, own: AutoLarge) -> None:
    search = own.turns.search
    if own.phase == _CHECKING:
        incumbent.propose_copies(state, own.best.point, 1)
    elif own.phase == _GROUPING:
        grouping.propose_tests(state, own.grouping)
    elif own.phase == _SAMPLING:
        sample_box(state, state.population.size)
    elif search <= _JUMPS:
        probes.propose_probes(state, own.steps if search == _STEPS else own.jumps, own.best)
    elif search == _DESCENT:
        descent.propose_descent(state, own.descent)
    elif search == _EVOLUTION:
        lshade.propose(state, own.evolution)
    else:
        strategies = own.group_search.strategies
        covariance.propose_samples(state, strategies, own.groups, search - _FIRST_GROUP, own.best)


@inline
def _is_grouping_due(state: State, own: AutoLarge) -> bool:
    if not is_finite(own.best.key):
        return False
    if own.grouping_cost == 0:
        return state.horizon >= _GROUPING_PAYS * state.space.dim
    is_affordable = own.grouping_cost < _MOST_FOR_GROUPING * state.horizon
    has_fallen = abs(value_of(own.best.key)) < _FAINTER * abs(value_of(own.grouping.base_key))
    return is_affordable and has_fallen and not grouping.has_given_up(own.grouping, own.groups)


@inline
def _enter_population(state: State, own: AutoLarge) -> None:
    """In place of its best member, so that the others keep their variety."""
    population, member = state.population, state.population.order[0]
    if own.best.key < population.keys[member]:
        copy_row(population.rows, member, own.best.point, 0)
        population.keys[member] = own.best.key
        rank_all(population)


@kernel
def _begin_turn(state: State, own: AutoLarge) -> None:
    own.phase, own.began, own.began_key = _SEARCHING, state.used, own.best.key
    if own.is_noisy:
        own.turns.search = _EVOLUTION
        return
    if _is_grouping_due(state, own):
        grouping.begin_pass(state, own.grouping, own.best)
        if own.grouping.phase != grouping.IDLE:
            own.phase = _GROUPING
            return
    turns.choose_next(own.turns, _FIRST_GROUP + own.groups.count)
    if own.turns.search == _DESCENT and not (own.descends and is_finite(own.best.key)):
        turns.end_turn(own.turns, 0.0, _TURNS[_DESCENT] * state.space.dim)
        own.turns.search = _EVOLUTION
    search, group = own.turns.search, own.turns.search - _FIRST_GROUP
    if search == _DESCENT:
        descent.resume_descent(own.descent, own.best.point[0], own.best.key)
    elif search == _EVOLUTION:
        _enter_population(state, own)
    elif group >= 0:
        if own.turns.is_on_merit and group_search.is_spent(own.group_search, group):
            group_search.explore(state, own.group_search, own.groups, group, own.best)
        group_search.follow_incumbent(own.group_search, own.groups, group, own.best)
        own.began_spread = own.group_search.spreads[group]


@inline
def _update_group(state: State, own: AutoLarge, group: int) -> None:
    searches, used = own.group_search, state.used - own.began
    group_search.update_group(state, searches, own.groups, group, own.best)
    is_due = used >= _GROUP_TURN * groups.size_of(own.groups, group)
    if not (is_due or group_search.is_spent(searches, group)):
        return
    rate = group_search.expected_rate(searches, group)
    is_closing_in = 0.0 < 3 * searches.spreads[group] < own.began_spread < math.inf
    if is_closing_in and group_search.is_in_first_run(searches, group):
        rate = max(rate, own.turns.rates[own.turns.search])  # the rest of the way is cheap
    group_search.note_incumbent(searches, own.groups, group, own.best)
    turns.end_turn(own.turns, rate, max(used, _GROUP_TURN * groups.size_of(own.groups, group)))
    _begin_turn(state, own)


@inline
def _update_search(state: State, own: AutoLarge, search: int) -> None:
    used = state.used - own.began
    is_over = used >= _TURNS[search] * state.space.dim
    if search <= _JUMPS:
        own_probes = own.steps if search == _STEPS else own.jumps
        probes.update_probes(state, own_probes, own.best)
        is_over &= not probes.is_merging(own_probes)
    elif search == _DESCENT:
        descent.update_descent(state, own.descent)
        is_over &= descent.is_between_iterations(own.descent)
        is_over |= own.descent.phase == descent.IDLE
    else:
        lshade.learn_and_shrink(state, own.evolution, state.population.size)
        if has_stalled(state) or has_collapsed(state, state.restart_xtol):
            own.phase, is_over = _SAMPLING, False
    incumbent.adopt_best_trial(state, own.best)
    if is_over:
        _end_turn(state, own)


@inline
def _end_turn(state: State, own: AutoLarge) -> None:
    used, gain = state.used - own.began, distance(own.began_key, own.best.key)
    count, is_lucky = _FIRST_GROUP + own.groups.count, own.turns.search == _JUMPS
    rate = turns.rate_after(own.turns, count, gain, used, is_lucky)
    turns.end_turn(own.turns, rate, used)
    _begin_turn(state, own)


@inline
def _update_grouping(state: State, own: AutoLarge) -> None:
    grouping.take_tests(state, own.grouping, own.groups)
    incumbent.adopt_best_trial(state, own.best)
    if own.grouping.phase == grouping.IDLE:
        own.grouping_cost += state.used - own.began
        for group in range(own.begun_groups, own.groups.count):
            group_search.begin_group(own.group_search, own.groups, group, own.best)
        own.begun_groups = own.groups.count
        _begin_turn(state, own)


@kernel
def update(state: State, own: AutoLarge) -> None:
    population = state.population
    if own.phase == _CHECKING:  # the best point again, since only a population copes with noise
        spread = distance(own.best.key, population.keys[population.order[population.size // 2]])
        own.is_noisy = distance(own.best.key, state.batch.keys[0]) > _NOISE * spread
        _begin_turn(state, own)
    elif own.phase == _GROUPING:
        _update_grouping(state, own)
    elif own.phase == _SAMPLING:
        selection.adopt_batch(state)
        incumbent.adopt_best_trial(state, own.best)
        _end_turn(state, own)
    elif own.turns.search < _FIRST_GROUP:
        _update_search(state, own, own.turns.search)
    else:
        _update_group(state, own, own.turns.search - _FIRST_GROUP)
    state.generation += 1


ALGORITHM = Algorithm(
    auto.Options,
    create,
    propose,
    update,
    start=start,
    restart_xtol=auto.ALGORITHM.restart_xtol,
    paper_size=lambda options, dim: 100,
    archive_rows=auto.ALGORITHM.archive_rows,
    batch_rows=lambda dim, size: max(size, _most_samples(dim), descent.LARGEST_BATCH),
)
