"""DEGGDE (Mathematics 11, 3681, 2023): elites of the population and of the archive guide."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fastde_kernels.control import adaptation
from fastde_kernels.control.adaptation import Memory
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import bits_to_float, float_to_bits, where
from fastde_kernels.machine.structs import Ints, Saved, Struct, ints, struct
from fastde_kernels.maths.padded_arrays import fill
from fastde_kernels.maths.randomness import below, uniform
from fastde_kernels.operators import archive, selection
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.ranking import sort_list
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import (
    add_difference,
    aim_at_members,
    build_trials,
    cross_binomial,
    start_mutants,
)
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, Slots, option


@dataclass(frozen=True)
class Options:
    elites: Literal["both", "population", "archive"] = option(
        "both", "where the guiding elites come from"
    )
    directed: bool = option(
        True, "whether each difference points from the worse member to the better"
    )
    r1_from: Literal["both", "population"] = option(
        "both", "both lets r1 come from the archive too"
    )
    memory_size: Slots = option(
        100, "how many generations' successful F and CR are remembered", "H"
    )


@struct
class Deggde(Struct):
    member_elites: bool
    archive_elites: bool
    directed: bool
    picks_from_union: int
    guides: Ints
    memory: Saved[Memory]


def create(options: Options, dim: int, size: int) -> Deggde:
    return Deggde(
        member_elites=options.elites != "archive",
        archive_elites=options.elites != "population",
        directed=options.directed,
        picks_from_union=2 if options.r1_from == "both" else 1,
        guides=ints(size),
        memory=adaptation.new_memory(options.memory_size),
    )


@inline
def _pick_guides(state: State, own: Deggde, count: int) -> None:
    """Lines 5 to 7 and 12. Until the archive has an entry, members guide."""
    population, work = state.population, state.population.sorting
    share = 0.1 + 0.1 * uniform(new_stream(state), 0)
    archived = min(math.ceil(0.5 * share * count), population.archive_size) * own.archive_elites
    members = math.ceil(share * count) if own.member_elites or not archived else 0
    for k in range(population.archive_size):
        work[0, k], work[1, k] = population.keys[population.capacity + k], population.capacity + k
    ranked = work[sort_list(work, population.archive_size) + 1]
    for k in range(members + archived):
        own.guides[k] = population.order[k] if k < members else ranked[k - members]
    stream = new_stream(state)
    for i in range(count):
        state.plan.elite[i] = own.guides[below(stream, i, members + archived)]


@inline
def _draw_parameters(state: State, memory: Memory, count: int) -> None:
    """Lines 8, 9 and 11: one slot serves all, and better members get smaller CR."""
    plan, work = state.plan, state.population.sorting
    slot = below(new_stream(state), 0, len(memory.scale))
    fill(plan.slot, slot, count)
    adaptation.draw_cauchy(state, count, memory.scale, plan.scale)
    fill(plan.rate, float(memory.rate[slot]), count)
    adaptation.draw_truncated(state, count, plan.rate, adaptation.SPREAD)
    for i in range(count):
        work[0, i] = float_to_bits(plan.rate[i])
    rising = work[sort_list(work, count)]
    for place in range(count):
        plan.rate[state.population.order[place]] = bits_to_float(rising[place])


@kernel
def propose(state: State, own: Deggde) -> None:
    count, plan, keys = aim_at_members(state), state.plan, state.population.keys
    _pick_guides(state, own, count)
    _draw_parameters(state, own.memory, count)
    pick_distinct(state, count, 2, own.picks_from_union)
    r1, r2 = plan.picks[0], plan.picks[1]
    for i in range(count if own.directed else 0):  # line 13
        swap = keys[r1[i]] > keys[r2[i]]
        r1[i], r2[i] = where(swap, r2[i], r1[i]), where(swap, r1[i], r2[i])
    start_mutants(state, count, plan.target)
    add_difference(state, count, plan.scale, plan.elite, plan.target)  # equation 17
    add_difference(state, count, plan.scale, r1, r2)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def update(state: State, own: Deggde) -> None:
    archive.select_and_archive(state, selection.STRICT, state.population.size, archive.CHALLENGE)
    adaptation.learn_shade(state, own.memory)
    state.generation += 1


def _paper_size(options: Options, dim: int) -> int:
    """The paper's three sizes, joined by lines. The first line goes on down to D = 0."""
    return round(np.interp(dim, [0, 30, 50, 100], [125, 230, 300, 410]))


ALGORITHM = Algorithm(
    Options, create, propose, update, _paper_size, archive_rows=lambda options, size: size
)
