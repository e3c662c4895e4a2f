"""Moving trials onto nonlinear equalities, which no random trial would meet by itself.

Steps are measured in the variables' ranges, and each equality by its own slope, so that no unit
matters. The objective is not called.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fastde._settings.constraints import Array, Constraints, limits_of
from fastde._settings.scales import reach_at_zero, tolerated_moves
from fastde._settings.violations import nonlinear_values
from fastde_kernels.maths.scales import ROUNDING

_MOST_STEPS = 40
_MOST_IDLE_STEPS = 3  # in a row, that come no nearer
_PROBE = 1e-7  # of a variable's scale
_AIM = 1e-3  # of the tolerance


def _residuals(constraints: Constraints, points: Array) -> Array:
    """Of every equality, the linear ones too."""
    parts = []
    if (constraints.low == constraints.high).any():
        parts.append(((constraints.matrix @ points.T).T, constraints.low, constraints.high))
    for constraint in constraints.nonlinear:
        if np.equal(constraint.lb, constraint.ub).any():
            values = nonlinear_values(constraint, points)
            parts.append((values, *limits_of(constraint, values.shape[1])))
    with np.errstate(all="ignore"):
        return np.hstack([(values - low)[:, low == high] for values, low, high in parts])


def _jacobians(measure: Callable[[Array], Array], x: Array, residuals: Array, box: Array) -> Array:
    """By point, equality and variable: the slope, times the variable's range."""
    low, high = box.T
    ranges = high - low
    with np.errstate(all="ignore"):
        scales = np.maximum(np.minimum(np.abs(x), ranges), 1e-3 * reach_at_zero(box))
        moves = np.maximum(_PROBE * scales, 4 * ROUNDING * np.abs(x))
        ends = np.clip(np.where(high - x > x - low, x + moves, x - moves), low, high)
    columns = []
    for j in range(x.shape[1]):
        probes = x.copy()
        probes[:, j] = ends[:, j]
        probed = measure(probes)
        with np.errstate(all="ignore"):
            columns.append((probed - residuals) / ((ends[:, j, None] - x[:, j, None]) / ranges[j]))
    return np.nan_to_num(np.stack(columns, axis=2), posinf=0.0, neginf=0.0)


def _inverses(jacobians: Array) -> Array:
    """Pseudo-inverses. Each row's largest entry is 1 or 0. One row needs no decomposition."""
    if jacobians.shape[1] > 1:
        return np.asarray(np.linalg.pinv(jacobians))
    squares = np.maximum((jacobians * jacobians).sum(2, keepdims=True), 1.0)
    return np.asarray((jacobians / squares).transpose(0, 2, 1))


def _shortest_step(jacobians: Array, residuals: Array) -> Array:
    steepest = np.abs(jacobians).max(2, keepdims=True)
    steepest[steepest == 0] = 1.0
    inverses = _inverses(jacobians / steepest)
    return np.asarray(np.nan_to_num(-(inverses @ (residuals[:, :, None] / steepest))[:, :, 0]))


def _newton_step(jacobians: Array, residuals: Array, x: Array, box: Array) -> Array:
    """Where the shortest step that clears the residuals leads. A bound holds its variable still."""
    low, high = box.T
    step = _shortest_step(jacobians, residuals)
    held = np.where(step > 0, x >= high, x <= low)
    if held.any():
        step = _shortest_step(jacobians * ~held[:, None], residuals)
    return np.asarray(np.clip(x + step * (high - low), low, high))


def _updated(jacobians: Array, step: Array, change: Array) -> Array:
    """Broyden's update. A step of 0 gives NaN."""
    length = np.abs(step).max(1, keepdims=True)  # taken out, so that no square underflows
    direction = step / length
    surprise = change / length - (jacobians @ direction[:, :, None])[:, :, 0]
    weights = direction / (direction * direction).sum(1, keepdims=True)
    return np.asarray(jacobians + surprise[:, :, None] * weights[:, None])


def _is_off(jacobians: Array, residuals: Array, x: Array, box: Array) -> NDArray[np.bool_]:
    moves = np.maximum(_AIM * tolerated_moves(x, box), 0.25 * ROUNDING * np.abs(x))
    aims = (np.abs(jacobians) @ (moves / (box[:, 1] - box[:, 0]))[:, :, None])[:, :, 0]
    is_sound = np.isfinite(jacobians).all((1, 2)) & np.isfinite(residuals).all(1)
    return np.asarray(is_sound & (np.abs(residuals) > aims).any(1))


def onto_equalities(constraints: Constraints, points: Array, free: NDArray[np.int64]) -> Array:
    """The `free` columns of the points after Broyden's method."""
    box = constraints.box[free]
    moved = points.copy()
    residuals = _residuals(constraints, moved)
    live = np.flatnonzero(np.isfinite(residuals).all(1) & residuals.any(1))
    if not len(live):
        return moved[:, free]

    def measure(x: Array) -> Array:
        whole = moved[live]
        whole[:, free] = x
        return _residuals(constraints, whole)

    x, residuals = moved[np.ix_(live, free)], residuals[live]
    jacobians = _jacobians(measure, x, residuals, box)
    nearest = np.abs(residuals)
    idle = np.zeros(len(live), int)
    for _ in range(_MOST_STEPS):
        with np.errstate(all="ignore"):
            going = _is_off(jacobians, residuals, x, box) & (idle < _MOST_IDLE_STEPS)
            if not going.any():
                break
            live, x, residuals = live[going], x[going], residuals[going]
            jacobians, nearest, idle = jacobians[going], nearest[going], idle[going]
            stepped = _newton_step(jacobians, residuals, x, box)
        measured = measure(stepped)
        with np.errstate(all="ignore"):
            step = (stepped - x) / (box[:, 1] - box[:, 0])
            jacobians = _updated(jacobians, step, measured - residuals)
            idle = np.where((np.abs(measured) < 0.9 * nearest).any(1), 0, idle + 1)
        x, residuals = stepped, measured
        nearest = np.minimum(nearest, np.abs(residuals))
        moved[np.ix_(live, free)] = x
    return moved[:, free]
