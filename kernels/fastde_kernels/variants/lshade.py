"""L-SHADE (Tanabe and Fukunaga, CEC 2014), as in version 1.0.1 of its authors' code."""

from dataclasses import dataclass
from typing import Annotated

from fastde_kernels import adaptation, archive, selection
from fastde_kernels.adaptation import Memory
from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.structs import Saved, Struct, struct
from fastde_kernels.mutation import mutate_current_to_pbest
from fastde_kernels.reduction import keep_first, linear_size
from fastde_kernels.repair import MIDPOINT
from fastde_kernels.state import State
from fastde_kernels.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.variants.algorithm import Algorithm, Between


@dataclass(frozen=True)
class Options:
    p_best: Annotated[float, Between(0, 1)] = 0.11
    memory_size: Annotated[int, Between(1, 10_000)] = 5
    archive_rate: Annotated[float, Between(0, 100)] = 1.4


@struct
class LShade(Struct):
    p_best: float
    archive_rate: float
    memory: Saved[Memory]


def create(options: Options, dim: int, size: int) -> LShade:
    memory = adaptation.new_memory(options.memory_size)
    return LShade(p_best=options.p_best, archive_rate=options.archive_rate, memory=memory)


@kernel
def propose(state: State, own: LShade) -> None:
    count = aim_at_members(state)
    adaptation.draw_slots(state, count, len(own.memory.scale))
    adaptation.draw_cauchy(state, count, own.memory.scale, state.plan.scale)
    adaptation.draw_normal(state, count, own.memory.rate, state.plan.rate)
    mutate_current_to_pbest(state, count, own.p_best)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def update(state: State, own: LShade) -> None:
    population = state.population
    selection.find_winners(state, selection.WEAK)
    selection.weigh_winners(state)
    archive.archive_beaten(state, int(own.archive_rate * population.size), archive.OVERWRITE)
    selection.replace_targets(state)
    if adaptation.has_gains(state):
        adaptation.learn_lehmer(state, own.memory, adaptation.next_slot(own.memory), False)
    keep_first(population, linear_size(population.capacity, state.progress))
    archive.trim_archive(population, int(own.archive_rate * population.size))
    state.generation += 1


ALGORITHM = Algorithm(
    Options,
    create,
    propose,
    update,
    paper_size=lambda options, dim: 18 * dim,
    archive_rows=lambda options, size: int(options.archive_rate * size),
)
