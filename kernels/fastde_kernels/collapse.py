"""Telling when the population has drawn together."""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.simd import LANES, any_lane, load, maximum, minimum
from fastde_kernels.state import State

# Near 0 the test is absolute: the tolerance times this share of min(1, the variable's range).
_COLLAPSE_FLOOR = 1e-6


@inline
def has_collapsed(state: State, tolerance: float) -> bool:
    """Whether every member is within this of the best one, relatively, in every variable."""
    population, space = state.population, state.space
    rows, best = population.rows, population.order[0]
    for place in range(population.size - 1, 0, -1):
        for j in range(0, rows.shape[1], LANES):
            centre = load(rows, (best, j))
            floor = _COLLAPSE_FLOOR * minimum(load(space.high, j) - load(space.low, j), 1.0)
            distance = abs(load(rows, (population.order[place], j)) - centre)
            if any_lane(distance > tolerance * maximum(abs(centre), floor)):
                return False
    return True
