"""Members' values on a scale from 0 to 1, for the variants that read more than their order."""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Floats
from fastde_kernels.state.keys import INFEASIBLE, is_finite, value_of, violation_of
from fastde_kernels.state.run import Population


@inline
def _half_level(key: int) -> float:
    """Halved, so that no difference of two overflows."""
    return 0.5 * (violation_of(key) if key >= INFEASIBLE else value_of(key))


@inline
def _is_measurable(key: int, best: int) -> bool:
    return is_finite(key) if best < INFEASIBLE else _half_level(key) < 1e308


@kernel
def measure_standings(population: Population, standings: Floats) -> bool:
    """Set (f - f_min) / (f_max - f_min) for each member, and say whether they differ at all.

    The range is that of the finite values, or of the violations if no member is feasible. Members
    outside it stand at 1.
    """
    keys, order, last = population.keys, population.order, population.size - 1
    best, worst = keys[order[0]], keys[order[last]]
    while last > 0 and not _is_measurable(keys[order[last]], best):
        last -= 1
    top = keys[order[last]] if _is_measurable(best, best) else best
    low = _half_level(best)
    span = _half_level(top) - low
    for member in range(population.size):
        key = keys[member]
        share = (_half_level(key) - low) / span if best < key < top and span > 0.0 else 1.0
        standings[member] = 0.0 if key == best else share
    return best != worst
