"""L-SHADE (Tanabe and Fukunaga, CEC 2014), as in version 1.0.1 of its authors' code."""

from dataclasses import dataclass

from fastde_kernels.control import adaptation
from fastde_kernels.control.adaptation import Memory
from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.structs import Saved, Struct, struct
from fastde_kernels.operators import archive, selection
from fastde_kernels.operators.mutation import mutate_current_to_pbest
from fastde_kernels.operators.picking import pick_elite
from fastde_kernels.operators.reduction import keep_first, linear_size
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.state.run import State
from fastde_kernels.variants.algorithm import Algorithm, ArchiveRate, Share, Slots, option


@dataclass(frozen=True)
class Options:
    p_best: Share = option(0.11, "the share of the members from which a guiding one is drawn", "p")
    memory_size: Slots = option(5, "how many generations' successful F and CR are remembered", "H")
    archive_rate: ArchiveRate = option(
        1.4, "the size of the archive of replaced members, over the population's", "r_arc"
    )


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
    adaptation.draw_from_memory(state, count, own.memory)
    pick_elite(state, count, own.p_best)
    mutate_current_to_pbest(state, count, state.plan.scale)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def learn_and_shrink(state: State, own: LShade, size: int) -> None:
    population = state.population
    room = int(own.archive_rate * population.size)
    archive.select_and_archive(state, selection.WEAK, room, archive.OVERWRITE)
    if adaptation.has_gains(state):
        adaptation.learn_lehmer(state, own.memory, adaptation.next_slot(own.memory), False)
    keep_first(population, size)
    archive.trim_archive(population, int(own.archive_rate * population.size))


@kernel
def update(state: State, own: LShade) -> None:
    learn_and_shrink(state, own, linear_size(state.population.capacity, state.progress))
    state.generation += 1


ALGORITHM = Algorithm(
    Options,
    create,
    propose,
    update,
    allows_asynchronous=lambda options: True,
    paper_size=lambda options, dim: 18 * dim,
    archive_rows=lambda options, size: int(options.archive_rate * size),
)
