"""The tolerances of nonlinear equalities. fastde/_settings/violations.py has them for NumPy.

A tolerance is what the value changes when the variables move in their ninth digit. It is summed
over the variables only as far as it takes to pass a point.
"""

import math

from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.simd import maximum, minimum
from fastde_kernels.machine.structs import Floats
from fastde_kernels.maths.padded_arrays import copy
from fastde_kernels.maths.scales import (
    COARSER_MOVES,
    EQUALITY_DIGITS,
    INTEGER_DIGITS,
    ROUNDING,
    WIDEST_RANGE,
    tolerated_move,
)
from fastde_kernels.operators.repair import clip
from fastde_kernels.state.nonlinear import (
    FIRST,
    HAS_EQUALITIES,
    LAST,
    Nonlinear,
    evaluate_constraint,
)
from fastde_kernels.state.run import State

_NEAR, _FAR, _CHANGES, _IS_WANTED = range(4)  # rows of scratch
SCRATCH_ROWS = 4


@inline
def _is_open(own: Nonlinear, misses: Floats, column: int) -> bool:
    allowed = ROUNDING * abs(own.low[column]) + own.rows[_CHANGES, column]
    return own.rows[_IS_WANTED, column] > 0.0 and allowed < misses[column] < math.inf


@inline
def _any_is_open(own: Nonlinear, number: int, misses: Floats) -> bool:
    count = 0
    for column in range(own.functions[number, FIRST], own.functions[number, LAST]):
        count += _is_open(own, misses, column)
    return count > 0


@inline
def _move_for(state: State, x: float, j: int, round_: int) -> float:
    """The first round takes the tolerated move, and each later one a coarser, or 0 for none."""
    low, high = state.nonlinear.box[0, j], state.nonlinear.box[1, j]
    if state.space.is_integer[j]:
        return (
            0.0 if round_ else maximum(tolerated_move(x, low, high, INTEGER_DIGITS), INTEGER_DIGITS)
        )
    move = tolerated_move(x, low, high, EQUALITY_DIGITS)
    if not round_:
        return float(move)
    coarser = COARSER_MOVES[round_ - 1] * (EQUALITY_DIGITS * minimum(high - low, WIDEST_RANGE))
    return coarser if coarser > move else 0.0


@inline
def _finite_change(a: float, b: float) -> float:
    return abs(b - a) if abs(b - a) < math.inf else 0.0


@kernel
def _add_changes(state: State, number: int, trial: int, j: int, move: float) -> None:
    """The lesser change over two moves towards the box's middle, which a jump cannot raise."""
    own, point = state.nonlinear, state.batch.points[trial]
    values, probe, rows = state.batch.constraint_values[trial], own.points[0], own.rows
    low, high, x = own.box[0, j], own.box[1, j], point[j]
    # The constraint gets only whole numbers for an integer.
    length, share = (1.0, move) if state.space.is_integer[j] else (move, 1.0)
    step = length if high - x > x - low else -length
    copy(probe, point, state.space.dim)
    for row in range(_NEAR, _FAR + 1):
        probe[j] = clip(x + (1 + row) * step, low, high)
        evaluate_constraint(own, number, probe, rows[row])
    for column in range(own.functions[number, FIRST], own.functions[number, LAST]):
        change = _finite_change(values[column], rows[_NEAR, column])
        if not high - low < 2 * length:
            change = minimum(change, _finite_change(rows[_NEAR, column], rows[_FAR, column]))
        if _is_open(own, own.excess[trial], column):
            rows[_CHANGES, column] += share * change


@kernel
def _forgive(state: State, number: int, trial: int) -> None:
    own = state.nonlinear
    point, misses, rows = state.batch.points[trial], own.excess[trial], own.rows
    first, last = own.functions[number, FIRST], own.functions[number, LAST]
    for column in range(first, last):
        rows[_CHANGES, column] = 0.0
    # Where rounding inside the constraint has hidden every move so far, coarser ones are tried.
    for round_ in range(1 + len(COARSER_MOVES)):
        for column in range(first, last):
            is_equality = own.low[column] == own.high[column]
            rows[_IS_WANTED, column] = is_equality and rows[_CHANGES, column] == 0.0
        for j in range(state.space.dim):
            if not _any_is_open(own, number, misses):
                break
            move = _move_for(state, point[j], j, round_)
            if move > 0.0 and own.box[0, j] < own.box[1, j]:
                _add_changes(state, number, trial, j, move)
    for column in range(first, last):
        if own.low[column] == own.high[column] and misses[column] < math.inf:
            tolerance = ROUNDING * abs(own.low[column]) + rows[_CHANGES, column]
            misses[column] = maximum(misses[column] - tolerance, 0.0)


@entry
def forgive_small_misses(state: State) -> None:
    """Take their tolerances off the misses of the batch's equalities."""
    batch, own = state.batch, state.nonlinear
    for number in range(len(own.functions)):
        if own.functions[number, HAS_EQUALITIES]:
            for trial in range(batch.recorded, batch.count):
                _forgive(state, number, trial)
