"""One-to-one selection of trials against their targets."""

import math

from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.simd import LANES, load, store
from fastde_kernels.maths.padded_arrays import copy, copy_row
from fastde_kernels.operators.ranking import rank_all, rerank
from fastde_kernels.state.keys import UNEVALUATED, improvement
from fastde_kernels.state.run import FEWEST_SHARED, State, share_out

STRICT, WEAK = range(2)
_STRIPE = 512  # columns: a page of memory


@inline
def adopt_batch(state: State) -> None:
    """The trials become the population, with an empty archive."""
    batch, population = state.batch, state.population
    population.size, population.archive_size = batch.proposed, 0
    for i in range(population.size):
        copy_row(population.rows, i, batch.trials, i)
        population.keys[i] = batch.keys[i]
    copy(population.bends, batch.bends, len(batch.bends))
    rank_all(population)


@inline
def _is_on_first_plateau(state: State) -> bool:
    """Whether all members tie, and no point has beaten the run's first."""
    keys, order = state.population.keys, state.population.order
    is_flat = keys[order[0]] == keys[order[state.population.size - 1]]
    return is_flat and state.record.marks_passed == 0


@kernel
def find_winners(state: State, rule: int) -> None:
    """List the trials that beat their targets or, under the weak rule, equal them."""
    batch, target, keys = state.batch, state.plan.target, state.population.keys
    winners, trial_keys = batch.winners, batch.keys
    if _is_on_first_plateau(state):  # accepting ties would draw the members together, for nothing
        rule = STRICT
    successes = 0
    for i in range(batch.proposed):
        winners[successes] = i
        successes += trial_keys[i] < keys[target[i]] + rule
    batch.successes = successes


@kernel
def weigh_winners(state: State) -> None:
    """Set the winners' gains, relative to the largest so that no sum overflows. A tie gains 0."""
    batch, target, keys = state.batch, state.plan.target, state.population.keys
    largest = 0.0
    for k in range(batch.successes):
        trial, parent = batch.keys[batch.winners[k]], keys[target[batch.winners[k]]]
        gain = improvement(parent, trial) if trial < parent else 0.0
        batch.gains[k] = gain
        largest = gain if largest < gain < math.inf else largest
    for k in range(batch.successes):
        gain = batch.gains[k]
        batch.gains[k] = gain / largest if 0.0 < gain < math.inf else min(gain, 1.0)


@entry
def move_rows(state: State, first: int, last: int, thread: int) -> None:
    """Targets go to their shelves, and winners to their places.

    Two targets may get one shelf, so threads share out stripes of columns, and not rows.
    """
    batch, rows, trials = state.batch, state.population.rows, state.batch.trials
    for k in range(batch.successes):
        winner, shelf = batch.winners[k], batch.shelves[k]
        member = state.plan.target[winner]
        for j in range(first * _STRIPE, min(last * _STRIPE, rows.shape[1]), LANES):
            if shelf:
                store(rows, (shelf, j), load(rows, (member, j)))
            store(rows, (member, j), load(trials, (winner, j)))


@kernel
def replace_targets(state: State) -> None:
    """Put the winners in their targets' places, and keep the population ranked."""
    batch, population, width = state.batch, state.population, state.batch.trials.shape[1]
    is_large = width > _STRIPE and batch.successes * width >= FEWEST_SHARED
    share_out(state, state.wiring.move_rows, 0, -(-width // _STRIPE), is_large)
    replaced = state.plan.base  # free by now
    for k in range(batch.successes):
        replaced[k] = state.plan.target[batch.winners[k]]
        population.keys[replaced[k]] = batch.keys[batch.winners[k]]
    if batch.successes:
        rerank(population, replaced, batch.successes)


@inline
def select(state: State, rule: int) -> None:
    find_winners(state, rule)
    replace_targets(state)


@inline
def withdraw_all_but_best(state: State, rivals: int) -> None:
    """Of each `rivals` neighbouring trials, which share a target, only the best competes."""
    keys = state.batch.keys
    for first in range(0, state.batch.proposed, rivals):
        best = first
        for i in range(first + 1, first + rivals):
            loser, best = (best, i) if keys[i] < keys[best] else (i, best)
            keys[loser] = UNEVALUATED
