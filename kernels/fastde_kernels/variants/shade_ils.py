"""SHADE-ILS (Molina, LaTorre and Herrera, CEC 2018), as in its authors' code.

A round is a long local search, a spell of SHADE, and a short local search.
"""

from fastde_kernels.control import adaptation
from fastde_kernels.control.adaptation import Memory
from fastde_kernels.local_search import descent, mts
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Matrix, Saved, Struct, matrix, struct
from fastde_kernels.maths.padded_arrays import copy_row, fill
from fastde_kernels.maths.randomness import below, normal, uniform
from fastde_kernels.operators import selection
from fastde_kernels.operators.archive import put_in_archive, subsampled_place
from fastde_kernels.operators.picking import pick_apart, pick_distinct
from fastde_kernels.operators.ranking import rank_all
from fastde_kernels.operators.repair import MIDPOINT, clip
from fastde_kernels.operators.trials import (
    add_difference,
    aim_at_members,
    build_trials,
    cross_binomial,
    sample_box,
    start_mutants,
)
from fastde_kernels.state import incumbent
from fastde_kernels.state.keys import distance, is_finite, value_of
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, NoOptions

_CENTRE, _LONG, _SHADE, _SHORT, _PERTURBING, _SAMPLING = range(6)
_MEMORY_SIZE = 100
_LONG_PER_DIM, _SHORT_PER_DIM, _LARGEST_DIM = 50, 10, 500  # of a phase's evaluations
_FEWEST_GENERATIONS = 50  # of a spell; the authors' rule gives that at D = 100
_LEAST_GAIN, _MOST_STALLS = 0.01, 3
_PERTURBATION = 0.01  # of a variable's range


@struct
class ShadeIls(Struct):
    """The archive is the pool Y."""

    phase: Saved[int]
    ends: Saved[int]  # the phase, at this use of the budget
    rounds: Saved[int]  # since the start, or a restart
    stalls: Saved[int]
    round_key: Saved[int]  # the current point's, as the round began
    home: Saved[int]  # the member that the current point overwrites
    # The round, 0 or 1, in which each local search is L-BFGS:
    long_descent: Saved[int]
    short_descent: Saved[int]
    is_descending: Saved[bool]
    steps: Saved[Matrix]  # the long search's, and the short one's copy of them
    current: Saved[incumbent.Incumbent]
    memory: Saved[Memory]
    mts: Saved[mts.Mts]
    descent: Saved[descent.Descent]

    def is_sound(self, state: State) -> bool:
        is_idle = self.is_descending and self.descent.phase == descent.IDLE
        has_pool = self.phase != _SHADE or state.population.archive_size >= state.population.size
        return (
            self.phase <= _SAMPLING
            and self.home < state.population.size
            and has_pool
            and not is_idle
        )


def create(options: NoOptions, dim: int, size: int) -> ShadeIls:
    return ShadeIls(
        steps=matrix(2, dim),
        current=incumbent.new_incumbent(dim),
        memory=adaptation.new_memory(_MEMORY_SIZE),
        mts=mts.new_mts(dim),
        descent=descent.new_descent(dim, is_plain=True),
    )


@kernel
def _forget(state: State, own: ShadeIls) -> None:
    stream = new_stream(state)
    own.rounds = own.stalls = 0
    own.long_descent, own.short_descent = below(stream, 0, 2), below(stream, 1, 2)
    own.memory.scale[:] = own.memory.rate[:] = 0.5
    mts.renew_steps(state, own.steps[0], False)


@kernel
def start(state: State, own: ShadeIls) -> None:
    own.phase, own.home = _CENTRE, state.population.order[0]
    incumbent.adopt_best_member(state, own.current)
    _forget(state, own)


@inline
def _propose_shade(state: State, own: ShadeIls) -> None:
    count, plan, population = aim_at_members(state), state.plan, state.population
    adaptation.draw_slots(state, count, _MEMORY_SIZE)
    noise, shares, places = new_stream(state), new_stream(state), new_stream(state)
    for i in range(count):  # neither F nor CR is truncated
        plan.scale[i] = own.memory.scale[plan.slot[i]] + adaptation.SPREAD * normal(noise, 2 * i)
        plan.rate[i] = own.memory.rate[plan.slot[i]] + adaptation.SPREAD * normal(noise, 2 * i + 1)
        choices = 2 + int(uniform(shares, i) * max(0.2 * count - 2, 0.0))
        plan.elite[i] = population.order[below(places, i, choices)]
    pick_distinct(state, count, 1, 0)
    pick_apart(state, count, 0, 1, population.archive_size, plan.target)
    for i in range(count):
        plan.picks[1, i] += population.capacity
    start_mutants(state, count, plan.target)
    add_difference(state, count, plan.scale, plan.elite, plan.target)
    add_difference(state, count, plan.scale, plan.picks[0], plan.picks[1])
    cross_binomial(state, count)
    fill(plan.run_length, 0, count)  # no coordinate is forced
    build_trials(state, count, MIDPOINT)


@inline
def _propose_new_start(state: State, own: ShadeIls) -> None:
    """The centre of the box, or a point near a random member."""
    space, trials, stream = state.space, state.batch.trials, new_stream(state)
    member = state.population.rows[below(stream, space.dim, state.population.size)]
    state.batch.proposed = 1
    for j in range(space.dim):
        low, high = space.low[j], space.high[j]
        moved = member[j] + _PERTURBATION * (high - low) * (2.0 * uniform(stream, j) - 1.0)
        trials[0, j] = clip(0.5 * (low + high) if own.phase == _CENTRE else moved, low, high)


@kernel
def propose(state: State, own: ShadeIls) -> None:
    if own.phase == _SHADE:
        _propose_shade(state, own)
    elif own.phase == _SAMPLING:
        sample_box(state, state.population.size)
    elif own.phase in (_CENTRE, _PERTURBING):
        _propose_new_start(state, own)
    elif own.is_descending:
        descent.propose_descent(state, own.descent)
    else:
        mts.propose_mts(state, own.mts, own.current, own.steps[int(own.phase == _SHORT)])


@kernel
def _begin_local_search(state: State, own: ShadeIls, phase: int) -> None:
    is_long, current = phase == _LONG, own.current
    per_dim = _LONG_PER_DIM if is_long else _SHORT_PER_DIM
    own.phase, own.ends = phase, state.used + per_dim * min(state.space.dim, _LARGEST_DIM)
    descents_round = own.long_descent if is_long else own.short_descent
    own.is_descending = own.rounds == descents_round and is_finite(current.key)
    if is_long:
        own.round_key = current.key
    copy_row(own.steps, 1, own.steps, 0)
    if own.is_descending:
        descent.begin_plain_descent(state, own.descent, current.point[0], current.key)
    else:
        mts.begin_mts(state, own.mts)


@inline
def _enter_population(state: State, own: ShadeIls, member: int) -> None:
    copy_row(state.population.rows, member, own.current.point, 0)
    state.population.keys[member] = own.current.key


@inline
def _begin_shade(state: State, own: ShadeIls) -> None:
    population = state.population
    if own.current.key < population.keys[own.home]:
        _enter_population(state, own, own.home)
    _enter_population(state, own, 0)
    rank_all(population)
    for member in range(population.size):
        put_in_archive(population, member, member)
    population.archive_size, own.memory.updates = population.size, 0
    evaluations = _LONG_PER_DIM * min(state.space.dim, _LARGEST_DIM)
    own.phase = _SHADE
    own.ends = state.used + max(evaluations, _FEWEST_GENERATIONS * population.size)


@inline
def _update_shade(state: State, own: ShadeIls) -> None:
    batch, population, stream = state.batch, state.population, new_stream(state)
    selection.find_winners(state, selection.WEAK)
    selection.weigh_winners(state)
    selection.replace_targets(state)
    room, seen = 2 * population.size, population.archive_size
    for k in range(batch.successes):
        if batch.gains[k] > 0.0:  # a uniform subset of the pool and the newcomers stays
            place = subsampled_place(stream, k, seen, room)
            seen += 1
            if place < room:
                put_in_archive(population, place, batch.winners[k])
    population.archive_size = min(seen, room)
    if adaptation.has_gains(state):
        slot = adaptation.next_slot(own.memory)
        own.memory.scale[slot] = clip(adaptation.lehmer_mean(state, state.plan.scale), 0.0, 1.0)
        own.memory.rate[slot] = clip(adaptation.weighted_mean(state, state.plan.rate), 0.0, 1.0)


@inline
def _update_local_search(state: State, own: ShadeIls) -> bool:
    """Whether it has ended."""
    if own.is_descending:
        descent.update_descent(state, own.descent)
        incumbent.adopt_best_trial(state, own.current)
        is_due = state.used >= own.ends and descent.is_between_iterations(own.descent)
        return is_due or own.descent.phase == descent.IDLE
    mts.update_mts(state, own.mts, own.current, own.steps[int(own.phase == _SHORT)])
    if state.used < own.ends or not mts.may_end(own.mts):
        return False
    mts.renew_steps(state, own.steps[int(own.phase == _SHORT)], True)
    return True


@inline
def _end_round(state: State, own: ShadeIls) -> None:
    was, gain = own.round_key, distance(own.round_key, own.current.key)
    has_stalled = gain <= _LEAST_GAIN * abs(value_of(was)) if is_finite(was) else gain == 0.0
    own.rounds, own.stalls = own.rounds + 1, own.stalls + 1 if has_stalled else 0
    if has_stalled and not own.is_descending:
        mts.renew_steps(state, own.steps[0], False)
    if own.stalls >= _MOST_STALLS:
        own.phase, own.is_descending = _PERTURBING, False
    else:
        _begin_local_search(state, own, _LONG)


@kernel
def update(state: State, own: ShadeIls) -> None:
    state.generation += 1
    if own.phase == _CENTRE:
        incumbent.adopt_best_trial(state, own.current)
        _enter_population(state, own, own.home)
        _begin_local_search(state, own, _LONG)
    elif own.phase == _PERTURBING:
        incumbent.adopt(own.current, state.batch.trials, 0, state.batch.keys[0])
        own.phase = _SAMPLING
    elif own.phase == _SAMPLING:
        selection.adopt_batch(state)
        _forget(state, own)
        _begin_local_search(state, own, _LONG)
    elif own.phase == _SHADE:
        _update_shade(state, own)
        if state.used >= own.ends:
            incumbent.adopt_best_member(state, own.current)
            _begin_local_search(state, own, _SHORT)
    elif _update_local_search(state, own):
        if own.phase == _LONG:
            own.is_descending = False
            _begin_shade(state, own)
        else:
            _end_round(state, own)


ALGORITHM = Algorithm(
    NoOptions,
    create,
    propose,
    update,
    start=start,
    restart_xtol=1e-11,
    paper_size=lambda options, dim: 100,
    archive_rows=lambda options, size: 2 * size,
    batch_rows=lambda dim, size: max(size, min(2 * dim, descent.LARGEST_BATCH)),
)
