"""Telling when a population has nothing more to give."""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import (
    LANES,
    Lanes,
    any_lane,
    floor,
    load,
    maximum,
    minimum,
    where,
)
from fastde_kernels.state.keys import distance
from fastde_kernels.state.run import State

# Near 0 the test is absolute: the tolerance times this share of min(1, the variable's range).
_COLLAPSE_FLOOR = 1e-6
_BEHIND = 100  # a population this many times its spread behind the best will not catch up
_TIED = 16  # steps of float64


@inline
def _as_evaluated(state: State, place: int, j: int) -> Lanes:
    x = load(state.population.rows, (state.population.order[place], j))
    return where(load(state.space.is_integer, j) > 0, floor(x + 0.5), x)


@kernel
def has_collapsed(state: State, tolerance: float) -> bool:
    """Whether every member is within this of the best one, relatively, in every variable."""
    space = state.space
    for place in range(state.population.size - 1, 0, -1):
        for j in range(0, space.dim, LANES):
            centre = _as_evaluated(state, 0, j)
            least = _COLLAPSE_FLOOR * minimum(load(space.high, j) - load(space.low, j), 1.0)
            gap = abs(_as_evaluated(state, place, j) - centre)
            if any_lane(gap > tolerance * maximum(abs(centre), least)):
                return False
    return True


@kernel
def has_stalled(state: State) -> bool:
    """Whether the members' values tie, or differ too little to catch up with the best so far."""
    population = state.population
    best = population.keys[population.order[0]]
    worst = population.keys[population.order[population.size - 1]]
    is_behind = _BEHIND * distance(best, worst) < distance(best, state.record.key) < math.inf
    return is_behind or worst < best + _TIED
