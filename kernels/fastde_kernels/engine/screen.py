"""Measuring a batch's nonlinear constraints, before the objective sees it.

A constraint may raise at any point. Whatever was done by then is not done twice.
"""

import math

from fastde_kernels.machine.calls import call
from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.simd import bits_to_float, maximum, where
from fastde_kernels.state.keys import LEAST_VIOLATION
from fastde_kernels.state.nonlinear import Nonlinear, evaluate_constraint
from fastde_kernels.state.run import Batch, State

_MOST_EXPONENT = 1000  # of a weight


@inline
def _miss_of(value: float, low: float, high: float) -> float:
    """How far a value is outside its limits; inf for NaN."""
    outside = where(value < low, low - value, where(value > high, value - high, 0.0))
    return float(where(value == value, outside, math.inf))


@inline
def _power_of_two(exponent: int) -> float:
    return float(bits_to_float((exponent + 1023) << 52))


@inline
def _count_below(batch: Batch, own: Nonlinear, column: int, limit: float) -> int:
    count = 0
    for i in range(batch.recorded, batch.count):
        count += 0.0 < own.excess[i, column] < limit
    return count


@kernel
def _learn_weight(batch: Batch, own: Nonlinear, column: int) -> None:
    """1 over the least power of 2 above the median violation, so that weighting rounds nothing."""
    usable = _count_below(batch, own, column, math.inf)
    if not usable:
        return
    low, high = -_MOST_EXPONENT, _MOST_EXPONENT
    while low < high:
        middle = (low + high) >> 1
        if _count_below(batch, own, column, _power_of_two(middle)) > usable // 2:
            high = middle
        else:
            low = middle + 1
    own.weights[column] = _power_of_two(-low)


@inline
def _find_misses(batch: Batch, own: Nonlinear) -> None:
    values, excess, largest = batch.constraint_values, own.excess, batch.largest_violations
    for column in range(len(own.low)):
        low, high = own.low[column], own.high[column]
        for i in range(batch.recorded, batch.count):
            miss = _miss_of(values[i, column], low, high)
            excess[i, column] = miss
            largest[i] = maximum(miss, largest[i])


@inline
def _add_violations(batch: Batch, own: Nonlinear) -> None:
    excess, violations = own.excess, batch.violations
    for column in range(len(own.low)):
        if own.weights[column] == 0.0:
            _learn_weight(batch, own, column)
        weight = own.weights[column] or 1.0
        for i in range(batch.recorded, batch.count):
            weighted = maximum(excess[i, column] * weight, LEAST_VIOLATION)
            violations[i] += where(excess[i, column] > 0.0, weighted, 0.0)


@entry
def screen_batch(state: State) -> None:
    batch, own = state.batch, state.nonlinear
    if own.project and batch.projected < batch.count:
        call(own.project, (state,))
    if not own.is_evaluated:
        points, values = batch.points, batch.constraint_values
        for number in range(len(own.functions)):
            for i in range(batch.recorded, batch.count):
                evaluate_constraint(own, number, points[i], values[i])
    _find_misses(batch, own)
    if own.forgive:
        call(own.forgive, (state,))
    _add_violations(batch, own)
    if own.review:
        call(own.review, (state, own.reviewer))
    batch.is_measured = True
