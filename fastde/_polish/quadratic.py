"""Small dense quadratic programs, reduced to non-negative least squares."""

import numpy as np
from scipy import optimize

from fastde._settings.constraints import Array

_DEPENDENT = 1e-8  # rows come from differences, so those that agree this well count as one
_FARTHEST = 1e6  # times the largest need: a longer step is a sign of rows that contradict
_FLATTEST = 1e-14  # of the largest curvature


def _norms(rows: Array) -> Array:
    """1 for a row of zeros. No square is taken, since it could overflow."""
    largest = np.abs(rows).max(1, initial=0.0)
    return np.where(largest > 0, largest, 1.0)


def _normalised(rows: Array) -> Array:
    """A row that has overflowed drops out, since LAPACK fails on it."""
    return np.nan_to_num(rows / _norms(rows)[:, None], posinf=0.0, neginf=0.0)


def null_space(rows: Array) -> Array:
    """Orthonormal columns: the moves that change no row."""
    if not len(rows):
        return np.eye(rows.shape[1])
    _, singular, right = np.linalg.svd(_normalised(rows))
    return np.asarray(right[np.count_nonzero(singular > _DEPENDENT) :].T)


def shortest_solution(rows: Array, changes: Array) -> Array:
    """The shortest z with rows @ z == changes."""
    goals = np.nan_to_num(changes / _norms(rows), posinf=0.0, neginf=0.0)
    return np.asarray(np.linalg.lstsq(_normalised(rows), goals, rcond=_DEPENDENT)[0])


def shortest_step(rows: Array, needs: Array) -> tuple[Array, Array] | None:
    """The shortest z with rows @ z >= needs, and each row's multiplier."""
    norms = _norms(rows)
    distances = needs / norms
    multipliers = np.zeros(len(rows))
    size = distances.max(initial=0.0)
    if size == 0:
        return np.zeros(rows.shape[1]), multipliers
    if not np.isfinite(size):  # no row would be near, and nnls corrupts memory if given none
        return None
    near = distances > -_FARTHEST * size
    system = np.vstack([_normalised(rows[near]).T, distances[near] / size])
    goal = np.append(np.zeros(rows.shape[1]), 1.0)
    try:
        weights, remainder = optimize.nnls(system, goal, maxiter=30 * len(rows))
    except RuntimeError:  # it cycles
        return None
    if not remainder > 1 / _FARTHEST:
        return None
    multipliers[near] = weights * (size / remainder**2) / norms[near]
    return rows.T @ multipliers, multipliers


def lowest_step(
    gradient: Array, hessian: Array, rows: Array, needs: Array
) -> tuple[Array, Array] | None:
    """Like `shortest_step`, for the z at which a convex quadratic is lowest."""
    if not (len(gradient) and np.isfinite(hessian).all()):
        return None
    curvatures, axes = np.linalg.eigh(hessian)
    stretch = axes / np.sqrt(np.maximum(curvatures, _FLATTEST * curvatures.max()))
    unconstrained = -stretch @ (stretch.T @ gradient)
    found = shortest_step(rows @ stretch, needs - rows @ unconstrained)
    if found is None:
        return None
    correction, multipliers = found
    return unconstrained + stretch @ correction, multipliers
