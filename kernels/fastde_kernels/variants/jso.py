"""jSO (Brest, Maucec and Boskovic, CEC 2017)."""

import math

from fastde_kernels.control import adaptation
from fastde_kernels.control.adaptation import TERMINAL, Memory
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, load, maximum, minimum, store
from fastde_kernels.machine.structs import Floats, Saved, Struct, floats, struct, within
from fastde_kernels.maths.randomness import below
from fastde_kernels.operators import archive, selection
from fastde_kernels.operators.mutation import mutate_current_to_pbest
from fastde_kernels.operators.picking import elite_size, pick_elite
from fastde_kernels.operators.reduction import keep_first, linear_size
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, NoOptions

_SLOTS = 5


@struct
class Jso(Struct):
    p_best: Saved[float]
    memory: Saved[Memory]
    means: Memory  # the memory as it is read
    pull: Floats

    def is_sound(self, state: State) -> bool:
        return within(self.p_best, 0, 1)


def create(options: NoOptions, dim: int, size: int) -> Jso:
    return Jso(
        p_best=0.25,
        memory=adaptation.new_memory(_SLOTS, 0.3, 0.8),
        means=adaptation.new_memory(_SLOTS, 0.9, 0.9),
        pull=floats(size),
    )


@inline
def _draw_parameters(state: State, own: Jso, count: int) -> None:
    for slot in range(_SLOTS - 1):  # the last slot always reads (0.9, 0.9)
        own.means.scale[slot] = own.memory.scale[slot]
        own.means.rate[slot] = TERMINAL if own.memory.rate[slot] < 0.0 else own.memory.rate[slot]
    adaptation.draw_from_memory(state, count, own.means)
    plan, t = state.plan, state.progress
    lowest_rate = 0.7 if t < 0.25 else 0.6 if t < 0.5 else 0.0
    weight = 0.7 if t < 0.2 else 0.8 if t < 0.4 else 1.2
    for i in range(0, count, LANES):
        store(plan.rate, i, maximum(load(plan.rate, i), lowest_rate))
        store(plan.scale, i, minimum(load(plan.scale, i), 0.7 if t < 0.6 else 1.0))
        store(own.pull, i, weight * load(plan.scale, i))


@kernel
def propose(state: State, own: Jso) -> None:
    count, order, elite = aim_at_members(state), state.population.order, state.plan.elite
    _draw_parameters(state, own, count)
    pick_elite(state, count, own.p_best)
    choices, stream = elite_size(state.population, own.p_best), new_stream(state)
    for place in range(choices if state.progress < 0.5 else 0):  # so far none may guide itself
        if elite[order[place]] == order[place]:
            elite[order[place]] = order[(place + 1 + below(stream, place, choices - 1)) % choices]
    mutate_current_to_pbest(state, count, own.pull)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def update(state: State, own: Jso) -> None:
    population, memory = state.population, own.memory
    archive.select_and_archive(state, selection.WEAK, population.size, archive.OVERWRITE)
    if adaptation.has_gains(state):
        slot = adaptation.next_slot(memory)
        scale, rate = memory.scale[slot], memory.rate[slot]
        adaptation.learn_lehmer(state, memory, slot, False)
        memory.scale[slot] = 0.5 * (scale + memory.scale[slot])
        memory.rate[slot] = 0.5 * (rate + memory.rate[slot])
    size = linear_size(population.capacity, state.progress)
    if size < population.size:
        keep_first(population, size)
        archive.trim_archive(population, size)
        own.p_best = 0.25 * (1.0 - 0.5 * state.progress)
    state.generation += 1


def _paper_size(options: NoOptions, dim: int) -> int:
    dim = max(dim, 2)  # the formula gives 0 at D = 1
    return round(25 * math.sqrt(dim) * math.log(dim))


ALGORITHM = Algorithm(
    NoOptions,
    create,
    propose,
    update,
    _paper_size,
    archive_rows=lambda options, size: size,
    allows_asynchronous=lambda options: True,
)
