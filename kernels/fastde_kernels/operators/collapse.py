"""Telling when a population has nothing more to give."""

import math

from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.simd import (
    LANES,
    Lanes,
    any_lane,
    floor,
    load,
    maximum,
    where,
)
from fastde_kernels.maths.bending import bend_unit, point_at
from fastde_kernels.maths.scales import EPSILON, own_scale, scale_at_zero
from fastde_kernels.state.keys import distance, is_finite
from fastde_kernels.state.run import State

_BEHIND = 100  # a population this many times its spread behind the best will not catch up
_TIED = 16  # steps of float64


@inline
def _as_evaluated(state: State, place: int, j: int) -> Lanes:
    x = load(state.population.rows, (state.population.order[place], j))
    point, space = x, state.space
    if space.has_bent_integers:
        low, high, bend = load(space.low, j), load(space.high, j), load(state.population.bends, j)
        point = point_at(x, low, high, bend, bend_unit(low, high, bend))
    return where(load(space.is_integer, j) > 0, floor(point + 0.5), x)


@inline
def _values_have_settled(state: State, tolerance: float) -> bool:
    """Whether they differ by less than this share of the way that they have come."""
    population, record = state.population, state.record
    best = population.keys[population.order[0]]
    worst = population.keys[population.order[population.size - 1]]
    if not (is_finite(worst) and record.witnesses):
        return best == worst
    return distance(best, worst) <= tolerance * distance(best, record.witness_keys[0])


@entry
def has_collapsed(state: State, tolerance: float) -> bool:
    """Whether every member is within this of the best one, relatively, in every variable.

    A variable that heads for 0 never is. It passes once it is tiny and the values have settled,
    which they have not where the objective reads its logarithm.
    """
    space, is_at_zero = state.space, False
    for place in range(state.population.size - 1, 0, -1):
        for j in range(0, space.dim, LANES):
            low, high = load(space.low, j), load(space.high, j)
            centre = _as_evaluated(state, 0, j)
            gap = abs(_as_evaluated(state, place, j) - centre)
            allowed = maximum(tolerance * own_scale(centre, low, high), EPSILON * abs(centre))
            if any_lane(gap > maximum(allowed, tolerance * scale_at_zero(low, high))):
                return False
            is_at_zero |= any_lane(gap > allowed)
    return not is_at_zero or _values_have_settled(state, tolerance)


@kernel
def has_stalled(state: State) -> bool:
    """Whether the members' values tie, or differ too little to catch up with the best so far."""
    population = state.population
    best = population.keys[population.order[0]]
    worst = population.keys[population.order[population.size - 1]]
    is_behind = _BEHIND * distance(best, worst) < distance(best, state.record.key) < math.inf
    return is_behind or worst < best + _TIED
