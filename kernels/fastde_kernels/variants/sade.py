"""SaDE (Qin, Huang and Suganthan, 2009): four strategies, dealt out by their recent success."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from fastde_kernels.control import adaptation
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, store
from fastde_kernels.machine.structs import (
    Floats,
    IntMatrix,
    Ints,
    Saved,
    Struct,
    ints,
    struct,
    within,
)
from fastde_kernels.maths.randomness import below, normal, uniform
from fastde_kernels.operators import selection
from fastde_kernels.operators.mutation import plan_current_to_rand, plan_rand1, plan_two_pairs
from fastde_kernels.operators.picking import pick_any_distinct
from fastde_kernels.operators.ranking import sort_list
from fastde_kernels.operators.repair import REDRAW
from fastde_kernels.operators.trials import (
    aim_at_members,
    build_trials,
    cross_binomial,
    set_difference,
    start_mixed_mutants,
)
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, Between, option

_STRATEGIES = 4
_RAND1, _CURRENT_TO_BEST2, _RAND2, _CURRENT_TO_RAND = range(_STRATEGIES)
# A success is one integer, which sorts by strategy and then by CR, and ends in its generation.
_AGE_BITS, _RATE_BITS = 16, 41


@dataclass(frozen=True)
class Options:
    learning_period: Annotated[int, Between(1, 10_000)] = option(
        50, "the generations over which each strategy's success is counted", "LP"
    )


@struct
class Sade(Struct):
    weights: Saved[Floats]
    rates: Saved[Floats]
    # Per generation of the learning period, and per strategy:
    uses: Saved[IntMatrix]
    wins: Saved[IntMatrix]
    successes: Saved[Ints]  # the period's, sorted

    def is_sound(self, state: State) -> bool:
        counted = self.successes[: self.wins.sum()] % 2**_AGE_BITS
        ages = np.bincount(counted, minlength=len(self.wins))
        return (
            within(self.wins, 0, self.uses)
            and within(self.uses, 0, state.population.size)
            and within(self.uses.sum(1), 0, state.population.size)
            and np.array_equal(ages, self.wins.sum(1))
        )


def create(options: Options, dim: int, size: int) -> Sade:
    return Sade(
        weights=np.ones(_STRATEGIES),
        rates=np.full(_STRATEGIES, 0.5),
        uses=np.zeros((options.learning_period, _STRATEGIES), np.int64),
        wins=np.zeros((options.learning_period, _STRATEGIES), np.int64),
        successes=ints(options.learning_period * size),
    )


@inline
def _deal_strategies(state: State, weights: Floats, count: int) -> None:
    """Into plan.slot, by stochastic universal sampling and a shuffle."""
    dealt, stream = state.plan.slot, new_stream(state)
    spacing = (weights[0] + weights[1] + weights[2] + weights[3]) / count
    strategy, edge, offset = 0, weights[0], uniform(stream, count)
    for i in range(count):
        while (i + offset) * spacing > edge and strategy < _STRATEGIES - 1:
            strategy += 1
            edge += weights[strategy]
        other = below(stream, i, i + 1)
        dealt[i] = dealt[other]
        dealt[other] = strategy


@kernel
def propose(state: State, own: Sade) -> None:
    count, plan, stream = aim_at_members(state), state.plan, new_stream(state)
    _deal_strategies(state, own.weights, count)
    for i in range(0, count, LANES):
        store(plan.scale, i, 0.5 + 0.3 * normal(stream, i + lane_numbers()))
    adaptation.read_slots(state, count, own.rates, plan.rate)
    adaptation.draw_truncated(state, count, plan.rate, adaptation.SPREAD)
    pick_any_distinct(state, count, 0, 5, count)
    start_mixed_mutants(state, count, 3)
    pull = uniform(new_stream(state), 0)
    for i in range(count):
        if plan.slot[i] == _RAND1:
            plan_rand1(plan, i)
        elif plan.slot[i] == _CURRENT_TO_BEST2:
            plan_two_pairs(plan, i, i, plan.scale[i])
            set_difference(plan, 2, i, plan.scale[i], state.population.order[0], i)
        elif plan.slot[i] == _RAND2:
            plan_two_pairs(plan, i, plan.picks[4, i], plan.scale[i])
        else:
            plan_current_to_rand(plan, i, pull)
    cross_binomial(state, count)
    build_trials(state, count, REDRAW)


@inline
def _total(counts: IntMatrix, strategy: int) -> int:
    total = 0
    for row in range(len(counts)):
        total += counts[row, strategy]
    return total


@inline
def _remember(state: State, own: Sade) -> None:
    """This generation takes the place of the oldest."""
    plan, listed, row = state.plan, own.successes, state.generation % len(own.uses)
    kept, before = 0, 0
    for strategy in range(_STRATEGIES):
        before += _total(own.wins, strategy)
        own.uses[row, strategy] = own.wins[row, strategy] = 0
    for k in range(before):
        listed[kept] = listed[k]
        kept += listed[k] & (2**_AGE_BITS - 1) != row
    for i in range(state.batch.proposed):
        own.uses[row, plan.slot[i]] += 1
    work, wins = state.population.sorting, state.batch.successes
    for k in range(wins):
        winner = state.batch.winners[k]
        own.wins[row, plan.slot[winner]] += 1
        level = int((plan.slot[winner] + 0.5 * plan.rate[winner]) * 2**_RATE_BITS)
        work[0, k] = level << _AGE_BITS | row
    newcomers = work[sort_list(work, wins)]
    for k in range(wins - 1, -1, -1):
        while kept > 0 and listed[kept - 1] > newcomers[k]:
            listed[kept + k], kept = listed[kept - 1], kept - 1
        listed[kept + k] = newcomers[k]


@kernel
def update(state: State, own: Sade) -> None:
    selection.select(state, selection.WEAK)
    _remember(state, own)
    state.generation += 1
    first, stream = 0, new_stream(state)
    for strategy in range(_STRATEGIES if state.generation >= len(own.uses) else 0):
        wins, rate = _total(own.wins, strategy), uniform(stream, strategy)
        if wins:  # the median
            middle = own.successes[first + (wins - 1) // 2] + own.successes[first + wins // 2]
            rate = middle / 2 ** (_RATE_BITS + _AGE_BITS) - 2 * strategy
        own.rates[strategy] = rate
        own.weights[strategy] = wins / max(_total(own.uses, strategy), 1) + 0.01
        first += wins


ALGORITHM = Algorithm(
    Options, create, propose, update, lambda options, dim: 50, smallest_size=lambda options: 5
)
