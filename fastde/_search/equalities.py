"""Moving trials onto nonlinear equalities, which no random trial would meet by itself."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fastde._settings.constraints import Array, Constraints, limits_of, nonlinear_values, tolerances

_STEPS = 12
_PROBE = 1e-7  # of the box
_AIM = 1e-3  # of the tolerance


def has_nonlinear_equalities(constraints: Constraints | None) -> bool:
    nonlinear = constraints.nonlinear if constraints else ()
    return any(np.any(np.equal(each.lb, each.ub)) for each in nonlinear)


def _residuals(constraints: Constraints, points: Array) -> Array:
    """Of every equality, the linear ones too, in units of its tolerance."""
    parts = [((constraints.matrix @ points.T).T, constraints.low, constraints.high)]
    for constraint in constraints.nonlinear:
        if np.any(np.equal(constraint.lb, constraint.ub)):
            values = nonlinear_values(constraint, points)
            parts.append((values, *limits_of(constraint, values.shape[1])))
    values, low, high = (np.hstack(column) for column in zip(*parts, strict=True))
    equal = low == high
    with np.errstate(all="ignore"):
        return np.asarray((values[:, equal] - low[equal]) / tolerances(low, high)[equal])


def _jacobians(measure: Callable[[Array], Array], u: Array, residuals: Array) -> Array:
    columns = []
    for j in range(u.shape[1]):
        probe, step = u.copy(), np.where(u[:, j] < 0.5, _PROBE, -_PROBE)
        probe[:, j] += step
        probed = measure(probe)
        with np.errstate(all="ignore"):
            columns.append((probed - residuals) / step[:, None])
    return np.nan_to_num(np.stack(columns, axis=2), posinf=0.0, neginf=0.0)


def _newton_step(jacobians: Array, residuals: Array, u: Array) -> Array:
    """The shortest step that clears the residuals, leaving out variables that a bound holds."""
    step = -(np.linalg.pinv(jacobians) @ residuals[:, :, None])[:, :, 0]
    held = np.where(step > 0, u >= 1, u <= 0)
    if held.any():
        step = -(np.linalg.pinv(jacobians * ~held[:, None]) @ residuals[:, :, None])[:, :, 0]
    return np.asarray(np.clip(u + np.nan_to_num(step), 0.0, 1.0) - u)


def onto_equalities(
    constraints: Constraints, points: Array, box: Array, free: NDArray[np.int64]
) -> Array:
    """The `free` columns of the points after Broyden's method. The objective is not called."""
    low, width = box[free, 0], box[free, 1] - box[free, 0]
    moved = points.copy()
    residuals = _residuals(constraints, moved)
    live = np.flatnonzero(np.isfinite(residuals).all(1) & (np.abs(residuals) > _AIM).any(1))

    def measure(u: Array) -> Array:
        moved[np.ix_(live, free)] = np.minimum(low + u * width, box[free, 1])
        return _residuals(constraints, moved[live])

    if not len(live):
        return moved[:, free]
    u, residuals = (moved[np.ix_(live, free)] - low) / width, residuals[live]
    jacobians = _jacobians(measure, u, residuals)
    for _ in range(_STEPS):
        with np.errstate(all="ignore"):
            step = _newton_step(jacobians, residuals, u)
        u = u + step
        previous, residuals = residuals, measure(u)
        with np.errstate(all="ignore"):
            surprise = residuals - previous - (jacobians @ step[:, :, None])[:, :, 0]
            jacobians += surprise[:, :, None] * (step / (step * step).sum(1)[:, None])[:, None]
        going = np.isfinite(jacobians).all((1, 2)) & (np.abs(residuals) > _AIM).any(1)
        live, u, residuals, jacobians = live[going], u[going], residuals[going], jacobians[going]
        if not len(live):
            break
    return moved[:, free]
