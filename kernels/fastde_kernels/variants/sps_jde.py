"""jDE with successful-parent selection (Guo, Yang, Hsu and Tsai, 2015)."""

from dataclasses import dataclass
from typing import Annotated

from fastde_kernels.control import inheritance
from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.structs import Ints, Saved, Struct, ints, struct
from fastde_kernels.operators import selection
from fastde_kernels.operators.archive import put_in_archive
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.ranking import find_places
from fastde_kernels.operators.trials import aim_at_members
from fastde_kernels.state.run import State
from fastde_kernels.variants import jde
from fastde_kernels.variants.algorithm import Algorithm, Between, option


@dataclass(frozen=True)
class Options(jde.Options):
    patience: Annotated[int, Between(0, 10**9)] = option(
        32, "the failures in a row after which a member counts as stuck", "Q"
    )


@struct
class Sps(Struct):
    """The archive is the ring S of recent successes."""

    patience: int
    stored: Saved[int]
    failures: Saved[Ints]
    traits: Saved[inheritance.Traits]


def create(options: Options, dim: int, size: int) -> Sps:
    traits = inheritance.new_traits(size, options.inherit)
    return Sps(patience=options.patience, failures=ints(size), traits=traits)


@kernel
def start(state: State, own: Sps) -> None:
    population = state.population
    for place in range(population.size):
        put_in_archive(population, place, population.order[place])
    population.archive_size = population.size


@kernel
def propose(state: State, own: Sps) -> None:
    count, plan, population = aim_at_members(state), state.plan, state.population
    pick_distinct(state, count, 3, 0)
    places, first = plan.slot, population.capacity
    find_places(population, places)
    for i in range(count):
        if own.failures[i] > own.patience:  # the authors' population is sorted, so places index S
            plan.target[i] = first + places[i]
            for pick in range(3):
                plan.picks[pick, i] = first + places[plan.picks[pick, i]]
    jde.build_from_picks(state, count, own.traits)
    aim_at_members(state)  # whatever a trial was built from, it competes with its member


@kernel
def update(state: State, own: Sps) -> None:
    population = state.population
    inheritance.select_and_inherit(state, selection.STRICT, own.traits)
    for member in range(population.size):
        own.failures[member] += 1
    for winner in state.batch.winners[: state.batch.successes]:
        put_in_archive(population, own.stored % population.size, winner)
        own.stored, own.failures[winner] = own.stored + 1, 0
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
