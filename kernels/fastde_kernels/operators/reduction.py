"""Shrinking the population."""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, float_to_bits, load, splat, sum_lanes
from fastde_kernels.machine.structs import Ints
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.operators.picking import nearest_whole
from fastde_kernels.operators.ranking import argsort, rank_all
from fastde_kernels.state.run import Population

FINAL_SIZE = 4


@inline
def linear_size(initial: int, progress: float) -> int:
    return max(FINAL_SIZE, nearest_whole(initial + (FINAL_SIZE - initial) * progress))


@kernel
def keep_first(population: Population, size: int) -> None:
    """Keep the members in order[:size]; those in rows beyond `size` move into the gaps."""
    if size >= population.size:
        return
    order, dropped = population.order, size
    for place in range(size):
        if order[place] >= size:
            while order[dropped] >= size:
                dropped += 1
            copy_row(population.rows, order[dropped], population.rows, order[place])
            population.keys[order[dropped]] = population.keys[order[place]]
            order[place] = order[dropped]
            dropped += 1
    population.size = size


@kernel
def order_by_distance(population: Population, order: Ints) -> None:
    """The best member, and then the others from the nearest to it to the furthest."""
    rows, best, distances = population.rows, population.order[0], population.sorting[4]
    for member in range(population.size):
        squares = splat(0.0)
        for j in range(0, rows.shape[1], LANES):
            gap = load(rows, (member, j)) - load(rows, (best, j))
            squares += gap * gap
        distances[member] = -1 if member == best else float_to_bits(sum_lanes(squares))
    argsort(distances, population.size, order, population.sorting)


@kernel
def keep_nearest(population: Population, size: int) -> None:
    order_by_distance(population, population.order)
    keep_first(population, size)
    rank_all(population)


@kernel
def scheduled_generations(initial: int, budget: float) -> float:
    """How many generations linear reduction fits into a budget."""
    used, generations, size = float(initial), 0.0, initial
    while used < budget:
        # The size holds until the line falls half a member below it.
        until = budget
        if size > FINAL_SIZE:
            until = budget * (initial - size + 0.5) / (initial - FINAL_SIZE)
        stay = max(1.0, -((used - until) // size))
        used += stay * size
        generations += stay
        size = linear_size(initial, min(used / budget, 1.0))
    return generations
