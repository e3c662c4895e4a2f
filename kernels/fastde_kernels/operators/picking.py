"""Choosing the members that a mutant is made of."""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import (
    LANES,
    Lanes,
    gather,
    lane_numbers,
    load,
    minimum,
    sqrt,
    store,
    to_int,
    where,
)
from fastde_kernels.machine.structs import Ints
from fastde_kernels.maths.elementary import log
from fastde_kernels.maths.randomness import below
from fastde_kernels.state.run import Population, State, new_stream


@inline
def nearest_whole(x: float) -> int:
    """Halves round up, as in the papers' code."""
    return int(x + 0.5)


@inline
def union_row(population: Population, number: Lanes) -> Lanes:
    """The row of an entry of population + archive."""
    return where(number < population.size, number, number + (population.capacity - population.size))


@kernel
def pick_apart(state: State, count: int, first: int, pick: int, choices: int, taken: Ints) -> None:
    """Fill plan.picks[pick] with uniform numbers below `choices`.

    They differ from plan.picks[first:pick], and from `taken` unless that is empty.
    """
    picked, stream = state.plan.picks, new_stream(state)
    avoided = pick - first + (len(taken) > 0)
    for i in range(0, count, LANES):
        # The answer is the drawn number plus the avoided ones that are not above the answer.
        answer = drawn = below(stream, i + lane_numbers(), choices - avoided)
        for _ in range(avoided):
            moved = where(load(taken, i) <= answer, drawn + 1, drawn) if len(taken) else drawn
            for earlier in range(first, pick):
                moved = where(load(picked, (earlier, i)) <= answer, moved + 1, moved)
            answer = moved
        store(picked, (pick, i), answer)


@kernel
def pick_distinct(state: State, count: int, picks: int, from_union: int) -> None:
    """Fill plan.picks[:picks] with uniform rows that differ from each other and from the target.

    The last `from_union` picks may also be archive rows.
    """
    population, picked = state.population, state.plan.picks
    for pick in range(picks):
        choices = population.size + (population.archive_size if pick >= picks - from_union else 0)
        pick_apart(state, count, 0, pick, choices, state.plan.target)
    for pick in range(picks - from_union, picks):
        for i in range(0, count, LANES):
            store(picked, (pick, i), union_row(population, load(picked, (pick, i))))


@inline
def pick_any_distinct(state: State, count: int, first: int, last: int, choices: int) -> None:
    """Fill plan.picks[first:last] with numbers that differ from each other only."""
    for pick in range(first, last):
        pick_apart(state, count, first, pick, choices, state.plan.target[:0])


@inline
def elite_size(population: Population, share: float) -> int:
    return max(2, nearest_whole(share * population.size))


@kernel
def pick_elite(state: State, count: int, share: float) -> None:
    """Fill plan.elite from the best max(2, round(share * size)) members."""
    elite, order, stream = state.plan.elite, state.population.order, new_stream(state)
    choices = elite_size(state.population, share)
    for i in range(0, count, LANES):
        store(elite, i, gather(order, below(stream, i + lane_numbers(), choices)))


@inline
def falling_rank(u: Lanes, size: int, choices: int) -> Lanes:
    """From a uniform u, a rank k below `choices` with weight size - k."""
    top = size + 0.5
    rank = top - sqrt(top * top - u * (choices * (2.0 * top - choices)))
    return minimum(to_int(rank), choices - 1)


@inline
def decaying_rank(u: Lanes, size: int) -> Lanes:
    """From a uniform u, a rank k with weight exp(-3 k / size)."""
    return minimum(to_int(log(1.0 - u * (1.0 - math.exp(-3.0))) * (-size / 3.0)), size - 1)
