"""DENSO (Zeng, Zhang, Chen and Hong, 2021), after the port that Zhang's DE\\FCr paper ran.

It is rand/1/bin with another selection: a member that keeps failing makes way for a point from
its past, even a worse one.
"""

from dataclasses import dataclass

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Ints, Matrix, Saved, Struct, ints, matrix, struct, within
from fastde_kernels.maths.padded_arrays import copy_row, fill
from fastde_kernels.maths.randomness import below
from fastde_kernels.operators import archive, selection
from fastde_kernels.operators.mutation import mutate_rand1
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.ranking import rank_all
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, option

_SCALE, _RATE = 0.7, 0.5
_FIRST_PATIENCE, _LATER_PATIENCE = 32, 16  # failures in a row
# What each member remembers, in rows 3 i to 3 i + 2. The stages go through these in turn, with
# the archive before the last.
_BEST_FAILURE, _SECOND_FAILURE, _BEST_EVER = range(3)
_KEPT = 3
_ARCHIVE_STAGE, _STAGES = 2, 4


@dataclass(frozen=True)
class Options:
    as_ported: bool = option(
        False, "keep the two slips of the program behind the published table; see the manual"
    )


@struct
class Denso(Struct):
    as_ported: bool
    failures: Saved[Ints]
    stages: Saved[Ints]
    past: Saved[Matrix]
    past_keys: Saved[Ints]

    def is_sound(self, state: State) -> bool:
        is_inside = not state.step or within(self.past, state.space.low, state.space.high)
        return is_inside and within(self.stages, 0, _STAGES - 1)


def create(options: Options, dim: int, size: int) -> Denso:
    return Denso(
        as_ported=options.as_ported,
        failures=ints(size),
        stages=ints(size),
        past=matrix(_KEPT * size, dim),
        past_keys=ints(_KEPT * size),
    )


@inline
def _remember(own: Denso, row: int, points: Matrix, keys: Ints, number: int) -> None:
    copy_row(own.past, row, points, number)
    own.past_keys[row] = keys[number]


@kernel
def start(state: State, own: Denso) -> None:
    population = state.population
    for row in range(_KEPT * population.size):
        _remember(own, row, population.rows, population.keys, row // _KEPT)
    fill(own.failures, 0, population.size)
    fill(own.stages, 0, population.size)


@kernel
def propose(state: State, own: Denso) -> None:
    count, plan = aim_at_members(state), state.plan
    fill(plan.scale, _SCALE, count)
    fill(plan.rate, _RATE, count)
    pick_distinct(state, count, 3, 0)
    mutate_rand1(state, count)
    cross_binomial(state, count)
    stream = new_stream(state)
    for i in range(count if own.as_ported else 0):  # it draws the forced coordinate from 1 to N
        plan.run_length[i] = below(stream, i, count) < state.space.dim
    build_trials(state, count, MIDPOINT)


@inline
def _note_failure(state: State, own: Denso, member: int) -> None:
    batch, first = state.batch, _KEPT * member
    key, best_failure = batch.keys[member], own.past_keys[first + _BEST_FAILURE]
    if key < best_failure:
        _remember(own, first + _BEST_FAILURE, batch.trials, batch.keys, member)
    elif best_failure < key < own.past_keys[first + _SECOND_FAILURE]:
        _remember(own, first + _SECOND_FAILURE, batch.trials, batch.keys, member)
    own.failures[member] += 1


@inline
def _replace_stuck(state: State, own: Denso, member: int, stream: int) -> None:
    population, stage = state.population, own.stages[member]
    rows, keys = population.rows, population.keys
    if stage != _ARCHIVE_STAGE:
        is_misread = own.as_ported and stage < _ARCHIVE_STAGE  # from member number D
        owner = min(state.space.dim, population.size) - 1 if is_misread else member
        row = _KEPT * owner + min(stage, _BEST_EVER)
        copy_row(rows, member, own.past, row)
        keys[member] = own.past_keys[row]
    elif population.archive_size:
        row = population.capacity + below(stream, member, population.archive_size)
        copy_row(rows, member, rows, row)
        keys[member] = keys[row]
    own.failures[member], own.stages[member] = 0, (stage + 1) % _STAGES


@kernel
def update(state: State, own: Denso) -> None:
    population, batch = state.population, state.batch
    for member in range(population.size):
        if batch.keys[member] < population.keys[member]:
            own.failures[member] = own.stages[member] = 0
        else:
            _note_failure(state, own, member)
    archive.select_and_archive(state, selection.STRICT, population.size, archive.OVERWRITE)
    stream, is_ranked = new_stream(state), True
    for member in range(population.size):
        if own.failures[member] > (_LATER_PATIENCE if own.stages[member] else _FIRST_PATIENCE):
            _replace_stuck(state, own, member, stream)
            is_ranked = False
        if population.keys[member] < own.past_keys[_KEPT * member + _BEST_EVER]:
            _remember(own, _KEPT * member + _BEST_EVER, population.rows, population.keys, member)
    if not is_ranked:
        rank_all(population)
    state.generation += 1


ALGORITHM = Algorithm(
    Options,
    create,
    propose,
    update,
    start=start,
    paper_size=lambda options, dim: 100,
    archive_rows=lambda options, size: size,
)
