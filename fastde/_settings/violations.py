"""Measuring by how much points miss their constraints.

An inequality has no tolerance. An equality's is what its value changes when the variables move in
their ninth digit, so it depends on the unit of neither.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, NonlinearConstraint

from fastde._settings.constraints import Array, Constraints, limits_of
from fastde._settings.scales import tolerated_moves
from fastde._settings.values import constraint_row
from fastde_kernels.maths.scales import (
    COARSER_MOVES,
    EQUALITY_DIGITS,
    INTEGER_DIGITS,
    ROUNDING,
    WIDEST_RANGE,
)


class Measured(NamedTuple):
    """Of some points: a row for each, and a column for each value of the constraints."""

    values: Array
    violations: Array  # beyond the tolerances
    largest: Array  # of each point's violations, tolerances not taken off


def misses(values: Array, low: Array, high: Array) -> Array:
    """How far each value is outside its limits; inf for NaN."""
    with np.errstate(all="ignore"):
        outside = np.where(values < low, low - values, np.where(values > high, values - high, 0.0))
    return np.where(np.isnan(values), np.inf, outside)


def nonlinear_values(constraint: NonlinearConstraint, points: Array) -> Array:
    """One row of the constraint's values for each point."""
    if hasattr(constraint.fun, "on_rows"):  # SciPy's vectorized form
        return np.asarray(constraint.fun.on_rows(points.copy()), float)
    rows = [constraint_row(constraint.fun(x)) for x in points.copy()]
    if len({*map(len, rows)} | {np.size(constraint.lb), np.size(constraint.ub)} - {1}) > 1:
        raise ValueError(
            f"a constraint returned {len(rows[-1])} values, but its limits have the shapes "
            f"{np.shape(constraint.lb)} and {np.shape(constraint.ub)}, and the number must not vary"
        )
    return np.array(rows, float)


def _change_along(
    constraint: NonlinearConstraint, points: Array, values: Array, j: int, moves: Array, box: Array
) -> Array:
    """The lesser change over two such moves towards the box's middle, which a jump cannot raise."""
    low, high = box[j]
    steps = np.where(high - points[:, j] > points[:, j] - low, moves, -moves)
    probed = [values]
    for multiple in (1, 2):
        probes = points.copy()
        probes[:, j] = np.clip(points[:, j] + multiple * steps, low, high)
        probed.append(nonlinear_values(constraint, probes))
    with np.errstate(all="ignore"):
        changes = np.abs(np.diff(probed, axis=0))
    changes = np.where(np.isfinite(changes), changes, 0.0)
    has_one_step = high - low < 2 * moves[:, None]
    return np.where(has_one_step, changes[0], changes.min(0))


def _equality_tolerances(
    constraints: Constraints, constraint: NonlinearConstraint, points: Array, values: Array
) -> Array:
    """Summed over the variables only as far as it takes to pass a point."""
    low, high = limits_of(constraint, values.shape[1])
    missed = np.where(low == high, misses(values, low, high), 0.0)
    rounding = np.where(low == high, ROUNDING * np.abs(low), 0.0)
    changes = np.zeros_like(values)
    box, integers = constraints.box, constraints.integers

    def add_changes(moves: Array, wanted: NDArray[np.bool_]) -> None:
        for j in np.flatnonzero((box[:, 0] < box[:, 1]) & moves.any(0)):
            is_open = wanted & (missed > rounding + changes) & (missed < np.inf)
            if not len(rows := np.flatnonzero(is_open.any(1))):
                return
            is_integer = j in integers  # the constraint gets only whole numbers
            steps = np.ones(len(rows)) if is_integer else moves[rows, j]
            change = _change_along(constraint, points[rows], values[rows], int(j), steps, box)
            share = moves[rows, j, None] if is_integer else 1.0
            changes[rows] += np.where(is_open[rows], share * change, 0.0)

    moves = tolerated_moves(points, box, integers)
    moves[:, integers] = np.maximum(moves[:, integers], INTEGER_DIGITS)
    add_changes(moves, np.ones(values.shape, bool))
    coarsest = EQUALITY_DIGITS * np.minimum(box[:, 1] - box[:, 0], WIDEST_RANGE)
    coarsest[integers] = 0.0
    for share in COARSER_MOVES:
        is_hidden = (changes == 0) & (missed > rounding)
        if not is_hidden.any():
            break
        coarser = share * coarsest
        add_changes(np.where(coarser > moves, coarser, 0.0), is_hidden)
    return np.where(low == high, rounding + changes, 0.0)


def _beyond(missed: Array, tolerances: Array) -> Array:
    return np.where(missed < np.inf, np.maximum(missed - np.nan_to_num(tolerances), 0.0), np.inf)


def measure_linear(constraints: Constraints, points: Array) -> Measured:
    values = (constraints.matrix @ points.T).T
    violations = missed = misses(values, constraints.low, constraints.high)
    if (is_equality := constraints.low == constraints.high).any():
        moves = tolerated_moves(points, constraints.search_box, constraints.integers)
        violations = _beyond(missed, is_equality * (abs(constraints.matrix) @ moves.T).T)
    return Measured(values, violations, missed.max(1, initial=0.0))


def measure_nonlinear(constraints: Constraints, points: Array) -> Measured:
    all_values, all_violations = [np.zeros((len(points), 0))], [np.zeros((len(points), 0))]
    largest = np.zeros(len(points))
    for constraint in constraints.nonlinear:
        values = nonlinear_values(constraint, points)
        low, high = limits_of(constraint, values.shape[1])
        violations = missed = misses(values, low, high)
        if (low == high).any():
            with np.errstate(under="ignore"):
                tolerances = _equality_tolerances(constraints, constraint, points, values)
            violations = _beyond(missed, tolerances)
        all_values.append(values)
        all_violations.append(violations)
        largest = np.maximum(largest, missed.max(1, initial=0.0))
    return Measured(np.hstack(all_values), np.hstack(all_violations), largest)


def rows_of(constraint: Any, x: Array) -> tuple[Array, Array, Array]:
    """One of SciPy's constraints at one point: its values, and their lower and upper limits."""
    if isinstance(constraint, NonlinearConstraint):
        values = nonlinear_values(constraint, x[None])[0]
    else:
        values = x if isinstance(constraint, Bounds) else np.ravel(constraint.A @ x)
    return values, *limits_of(constraint, len(values))


def all_rows(constraints: Constraints, x: Array) -> list[Array]:
    """Like `rows_of`, for them all."""
    parts = [(constraints.matrix @ x, constraints.low, constraints.high)]
    parts += [rows_of(each, x) for each in constraints.nonlinear]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def measure_point(constraints: Constraints | None, x: Array) -> tuple[bool, float]:
    """Whether x is feasible, and its largest violation."""
    if constraints is None:
        return True, 0.0
    both = (measure_linear(constraints, x[None]), measure_nonlinear(constraints, x[None]))
    is_violated = any(measured.violations.any() for measured in both)
    return not is_violated, float(max(measured.largest[0] for measured in both))


def is_feasible(constraints: Constraints | None, x: Array) -> bool:
    return measure_point(constraints, x)[0]
