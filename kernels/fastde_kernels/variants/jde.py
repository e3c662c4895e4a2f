"""jDE (Brest and others, 2006), and the two relatives that change only its picks or its size."""

from dataclasses import dataclass, replace
from typing import Literal

from fastde_kernels.control import inheritance
from fastde_kernels.control.inheritance import Traits
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.maths.randomness import bits, uniform
from fastde_kernels.operators import selection
from fastde_kernels.operators.mutation import mutate_rand1
from fastde_kernels.operators.picking import falling_rank, pick_apart, pick_distinct
from fastde_kernels.operators.ranking import rank_all
from fastde_kernels.operators.reduction import FINAL_SIZE
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, option

_STAGES = 4


@dataclass(frozen=True)
class Options:
    inherit: Literal["winners", "always"] = option(
        "winners", "whether a member keeps its new F and CR only if its trial wins, or always"
    )


@inline
def build_from_picks(state: State, count: int, traits: Traits) -> None:
    inheritance.draw_traits(state, count, traits)
    mutate_rand1(state, count)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def propose(state: State, traits: Traits) -> None:
    count = aim_at_members(state)
    pick_distinct(state, count, 3, 0)
    build_from_picks(state, count, traits)


@kernel
def update(state: State, traits: Traits) -> None:
    inheritance.select_and_inherit(state, selection.WEAK, traits)
    state.generation += 1


@kernel
def propose_by_rank(state: State, traits: Traits) -> None:
    """rank-jDE (Gong and Cai, 2013): r1 and r2 of rank k = 1 ... N have weight N - k."""
    count, picks, order = aim_at_members(state), state.plan.picks, state.population.order
    for pick in range(2):
        stream = new_stream(state)
        for i in range(count):
            member, attempt = i, 0
            while member == i or (pick == 1 and member == picks[0, i]):
                u = uniform(bits(stream, attempt), i)
                member, attempt = int(order[falling_rank(u, count - 1, count - 1)]), attempt + 1
            picks[pick, i] = member
    pick_apart(state, count, 0, 2, count, state.plan.target)
    build_from_picks(state, count, traits)


@kernel
def update_and_halve(state: State, traits: Traits) -> None:
    """dynNP-jDE (Brest and Maucec, 2008): after each stage, member i + n may replace member i."""
    update(state, traits)
    population = state.population
    stage = min(int(_STAGES * state.progress), _STAGES - 1)
    half = max(FINAL_SIZE, (population.size + 1) // 2)
    if half < population.size and population.size > -(-population.capacity >> stage):
        for i in range(population.size - half):
            if population.keys[i + half] < population.keys[i]:
                copy_row(population.rows, i, population.rows, i + half)
                population.keys[i] = population.keys[i + half]
                traits.scale[i], traits.rate[i] = traits.scale[i + half], traits.rate[i + half]
        population.size = half
        rank_all(population)


ALGORITHM = Algorithm(
    Options,
    lambda options, dim, size: inheritance.new_traits(size, options.inherit),
    propose,
    update,
    paper_size=lambda options, dim: 100,
)
RANK_JDE = replace(ALGORITHM, propose=propose_by_rank)
DYNNP_JDE = replace(ALGORITHM, update=update_and_halve, paper_size=lambda options, dim: 200)
