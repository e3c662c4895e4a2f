"""The Gaussian walk of LSHADE-EpSin and EsDEr-NR: a short search by ten fresh points."""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, load, store
from fastde_kernels.machine.structs import Ints, Matrix, Saved, Struct, ints, matrix, struct
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.maths.randomness import normal, uniform
from fastde_kernels.operators.ranking import rank_all
from fastde_kernels.operators.repair import REDRAW, repaired
from fastde_kernels.operators.trials import sample_box
from fastde_kernels.state.keys import UNEVALUATED
from fastde_kernels.state.run import State, new_stream

WALKERS = 10
_SWEEPS = 250
_BUDGET_PER_SWEEP = 400  # 250 sweeps on the paper's smallest budget, 100,000
WAITING, WALKING, FINISHED = range(3)
# The weights e and e', and the spread in generation g:
AS_CODED = 0  # LSHADE-EpSin's program: normal, and ln g / g
AS_WRITTEN = 1  # its paper: uniform, and the root of that
WITHOUT_SPREAD = 2  # EsDEr-NR: normal, and 0


@struct
class Walk(Struct):
    form: int
    phase: Saved[int]
    sweeps: Saved[int]
    leader: Saved[int]
    walkers: Saved[Matrix]
    finds: Saved[Matrix]  # the best points met
    find_keys: Saved[Ints]

    def is_sound(self, state: State) -> bool:
        has_generation = self.phase != WALKING or state.generation > 0
        return self.phase <= FINISHED and self.leader < WALKERS and has_generation


def new_walk(dim: int, enabled: bool, form: int) -> Walk:
    return Walk(
        form=form,
        phase=WAITING if enabled else FINISHED,
        walkers=matrix(WALKERS, dim),
        finds=matrix(WALKERS, dim),
        find_keys=ints(WALKERS) + UNEVALUATED,
    )


@inline
def _planned_sweeps(state: State) -> int:
    return int(min(state.horizon / _BUDGET_PER_SWEEP, _SWEEPS))


@inline
def is_walking(state: State, walk: Walk) -> bool:
    return walk.phase == WALKING and not state.batch.is_aside


@inline
def begin_walk(state: State, walk: Walk) -> None:
    if walk.phase == WAITING:
        walk.phase = WALKING if _planned_sweeps(state) else FINISHED


@kernel
def propose_sweep(state: State, walk: Walk) -> None:
    """Equations 14 and 15: Normal(b, spread |x - b|) + e b - e' x."""
    if walk.sweeps == 0:
        sample_box(state, WALKERS)
        return
    space, width = state.space, walk.walkers.shape[1]
    spread = math.log(state.generation) / state.generation
    spread = (spread, math.sqrt(spread), 0.0)[walk.form]
    weights, steps, redraws = new_stream(state), new_stream(state), new_stream(state)
    for i in range(WALKERS):
        if walk.form == AS_WRITTEN:
            pull, push = uniform(weights, 2 * i), uniform(weights, 2 * i + 1)
        else:
            pull, push = normal(weights, 2 * i), normal(weights, 2 * i + 1)
        for j in range(0, width, LANES):
            x, best = load(walk.walkers, (i, j)), load(walk.walkers, (walk.leader, j))
            counter = i * width + j + lane_numbers()
            moved = best + spread * abs(x - best) * normal(steps, counter) + pull * best - push * x
            low, high = load(space.low, j), load(space.high, j)
            moved = repaired(REDRAW, moved, x, low, high, redraws, counter)
            store(state.batch.trials, (i, j), moved)
    state.batch.proposed = WALKERS


@inline
def _extreme(keys: Ints, worst: bool) -> int:
    found = 0
    for i in range(1, WALKERS):
        if keys[i] > keys[found] if worst else keys[i] < keys[found]:
            found = i
    return found


@kernel
def update_walk(state: State, walk: Walk) -> None:
    """Move every walker. At the end, the best finds replace the worst members where better."""
    batch, population = state.batch, state.population
    for i in range(WALKERS):
        copy_row(walk.walkers, i, batch.trials, i)
        worst = _extreme(walk.find_keys, True)
        if batch.keys[i] < walk.find_keys[worst]:
            copy_row(walk.finds, worst, batch.trials, i)
            walk.find_keys[worst] = batch.keys[i]
    walk.leader = _extreme(batch.keys, False)
    walk.sweeps += 1
    if walk.sweeps <= _planned_sweeps(state):
        return
    for k in range(min(WALKERS, population.size)):
        find, member = _extreme(walk.find_keys, False), population.order[population.size - 1 - k]
        if walk.find_keys[find] < population.keys[member]:
            copy_row(population.rows, member, walk.finds, find)
            population.keys[member] = walk.find_keys[find]
        walk.find_keys[find] = UNEVALUATED
    rank_all(population)
    walk.phase = FINISHED
