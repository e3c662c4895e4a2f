"""SHADE (Tanabe and Fukunaga, CEC 2013)."""

from dataclasses import dataclass

from fastde_kernels.control import adaptation
from fastde_kernels.control.adaptation import Memory
from fastde_kernels.machine.compiler import kernel
from fastde_kernels.maths.randomness import below, uniform
from fastde_kernels.operators import archive, selection
from fastde_kernels.operators.mutation import mutate_current_to_pbest
from fastde_kernels.operators.picking import elite_size
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, Slots, option


@dataclass(frozen=True)
class Options:
    memory_size: Slots = option(
        100, "how many generations' successful F and CR are remembered", "H"
    )


@kernel
def propose(state: State, memory: Memory) -> None:
    count, population = aim_at_members(state), state.population
    adaptation.draw_from_memory(state, count, memory)
    shares, ranks, lowest = new_stream(state), new_stream(state), 2 / count
    for i in range(count):  # each trial draws its own p from [2 / N, 0.2]
        choices = elite_size(population, lowest + uniform(shares, i) * (0.2 - lowest))
        state.plan.elite[i] = population.order[below(ranks, i, choices)]
    mutate_current_to_pbest(state, count, state.plan.scale)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def update(state: State, memory: Memory) -> None:
    archive.select_and_archive(state, selection.WEAK, state.population.size, archive.OVERWRITE)
    adaptation.learn_shade(state, memory)
    state.generation += 1


ALGORITHM = Algorithm(
    Options,
    lambda options, dim, size: adaptation.new_memory(options.memory_size),
    propose,
    update,
    allows_asynchronous=lambda options: True,
    paper_size=lambda options, dim: 100,
    archive_rows=lambda options, size: size,
)
