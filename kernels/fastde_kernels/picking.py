"""Choosing the members that a mutant is made of."""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, Lanes, lane_numbers, load, store, where
from fastde_kernels.randomness import below
from fastde_kernels.state import Population, State, new_stream


@inline
def nearest_whole(x: float) -> int:
    """Halves round up, as in the papers' code."""
    return int(x + 0.5)


@inline
def union_row(population: Population, number: Lanes) -> Lanes:
    """The row of an entry of population + archive."""
    return where(number < population.size, number, number + (population.capacity - population.size))


@kernel
def pick_distinct(state: State, count: int, picks: int, from_union: int) -> None:
    """Fill plan.picks[:picks] with uniform rows that differ from each other and from the target.

    The last `from_union` picks may also be archive rows.
    """
    population, target, picked = state.population, state.plan.target, state.plan.picks
    for pick in range(picks):
        stream = new_stream(state)
        choices = population.size + (population.archive_size if pick >= picks - from_union else 0)
        for i in range(0, count, LANES):
            # The answer is the drawn number plus the taken ones that are not above the answer.
            drawn = below(stream, i + lane_numbers(), choices - pick - 1)
            answer = drawn
            for _ in range(pick + 1):
                moved = where(load(target, i) <= answer, drawn + 1, drawn)
                for earlier in range(pick):
                    moved = where(load(picked, (earlier, i)) <= answer, moved + 1, moved)
                answer = moved
            store(picked, (pick, i), answer)
    for pick in range(picks - from_union, picks):
        for i in range(0, count, LANES):
            store(picked, (pick, i), union_row(population, load(picked, (pick, i))))


@kernel
def pick_elite(state: State, count: int, share: float) -> None:
    """Fill plan.elite from the best max(2, round(share * size)) members."""
    elite, order, stream = state.plan.elite, state.population.order, new_stream(state)
    choices = max(2, nearest_whole(share * state.population.size))
    for i in range(0, count, LANES):
        store(elite, i, below(stream, i + lane_numbers(), choices))
    for i in range(count):
        elite[i] = order[elite[i]]
