"""Polishing under constraints, with the objective called only where they hold.

SciPy's constrained solvers step outside, so they get only a quadratic model of the objective.
Its minimum under the true constraints, within a trust region, is the next point to evaluate.
"""

import math
import warnings

import numpy as np
from scipy import optimize

from fastde._polish.local import PROBE, Local
from fastde._settings.constraints import Array
from fastde._settings.violations import all_rows, is_feasible

_FIRST_RADIUS, _LAST_RADIUS = 0.05, 1e-11
_SLOPE_PROBE = 1e-7
_MARGINS = (1e-12, 1e-9, 1e-6)  # of the radius: how far inside the solver aims, try by try


class _Region:
    """The feasible steps from u, in units of a radius."""

    def __init__(self, local: Local, u: Array, radius: float) -> None:
        assert local.constraints is not None
        self._local, self._constraints, self._u, self._radius = local, local.constraints, u, radius
        _, low, high = all_rows(self._constraints, local.point(u))
        equal = low == high
        below, above = np.isfinite(low), np.isfinite(high) & ~equal
        self._rows = np.concatenate([np.flatnonzero(below), np.flatnonzero(above)])
        self._limits = np.concatenate([low[below], high[above]])
        self._is_equality, self._weights = equal[self._rows], np.ones(len(self._rows))
        lengths = np.linalg.norm(self._slopes(np.zeros(len(u))), axis=1)
        signs = np.repeat([1.0, -1.0], [below.sum(), above.sum()])
        self._weights = np.divide(signs, lengths, out=np.zeros(len(signs)), where=lengths > 0)

    def _slack(self, z: Array) -> Array:
        values = all_rows(self._constraints, self._local.point(self._u + self._radius * z))[0]
        return np.nan_to_num((values[self._rows] - self._limits) * self._weights, nan=-1.0)

    def _slopes(self, z: Array) -> Array:
        local, here = self._local, self._slack(z)
        roomier = np.where(self._u + self._radius * z < 0.5 * (local.low + local.high), 1, -1)
        steps = roomier * _SLOPE_PROBE / self._radius
        return (np.array([self._slack(z + step) - here for step in np.diag(steps)]).T) / steps

    def minimise(self, gradient: Array, hessian: Array) -> Array | None:
        """The model's feasible minimum, if it can be found."""
        local, u, radius = self._local, self._u, self._radius
        size = np.abs(gradient).max() + radius * np.abs(hessian).max()
        g, h = gradient / size, hessian * (radius / size)
        reach = np.clip((np.array([local.low, local.high]) - u) / radius, -1, 1)
        for margin in _MARGINS:
            inside = np.where(self._is_equality | (self._weights == 0), 0, margin + 1e-15 / radius)
            constraints = [
                {
                    "type": kind,
                    "fun": lambda z, rows=rows, inside=inside: (self._slack(z) - inside)[rows],
                    "jac": lambda z, rows=rows: self._slopes(z)[rows],
                }
                for kind, rows in (("eq", self._is_equality), ("ineq", ~self._is_equality))
                if rows.any()
            ]
            z = optimize.minimize(
                lambda z: (g @ z + 0.5 * z @ h @ z, g + h @ z),
                np.zeros(len(u)),
                jac=True,
                method="SLSQP",
                bounds=reach.T,
                constraints=constraints,
                options={"ftol": 1e-12 + 1e-16 / radius, "maxiter": 50},
            ).x
            if np.isfinite(z).all() and is_feasible(self._constraints, local.point(u + radius * z)):
                return np.asarray(u + radius * z)
        return None


def _quietly_minimise(
    local: Local, u: Array, radius: float, gradient: Array, hessian: Array
) -> Array:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = _Region(local, u, radius).minimise(gradient, hessian)
    return u if found is None else found


def _gradient(local: Local, u: Array, value: float) -> Array:
    """Fitted to feasible probes: one that a constraint rejects moves to the nearest that is not."""
    steps, rises = np.zeros((len(u), len(u))), np.zeros(len(u))
    for j in range(len(u)):
        ends = local.probes(u, j)
        for k, end in enumerate(ends):
            if not is_feasible(local.constraints, local.point(end)):
                ends[k] = _quietly_minimise(local, u, 2 * PROBE, u - end, np.eye(len(u)))
        steps[j], rises[j] = local.chord(u, value, ends)
    with np.errstate(all="ignore"):
        return np.asarray(np.linalg.lstsq(steps, np.nan_to_num(rises), rcond=1e-5)[0])


def _updated(hessian: Array, step: Array, change: Array) -> Array:
    """The symmetric rank-one update, since the objective alone need not be convex."""
    with np.errstate(all="ignore"):
        miss = change - hessian @ step
        is_clear = abs(miss @ step) > 1e-4 * np.linalg.norm(miss) * np.linalg.norm(step)
        updated = hessian + np.outer(miss / (miss @ step), miss)
    return updated if is_clear and np.isfinite(updated).all() else hessian


def descend_under_constraints(local: Local) -> None:
    u, value, radius = np.zeros(len(local.low)), local.start_value, _FIRST_RADIUS
    gradient, hessian = _gradient(local, u, value), np.zeros((len(u), len(u)))
    while radius > _LAST_RADIUS and 0 < np.abs(gradient).max() < math.inf:
        moved = _quietly_minimise(local, u, radius, gradient, hessian)
        step, length = moved - u, float(np.abs(moved - u).max())
        with np.errstate(all="ignore"):
            promised = -float(gradient @ step + 0.5 * step @ hessian @ step)
        new_value = local.value(moved) if promised > 0 else value
        if value - new_value > 0.5 * promised > 0:
            radius = max(radius, 2 * length)
        else:
            radius = 0.5 * (length or 0.2 * radius)
        if new_value < value:
            previous, gradient = gradient, _gradient(local, moved, new_value)
            u, value = moved, new_value
            if length > 10 * PROBE:  # a shorter step would teach it only noise
                hessian = _updated(hessian, step, gradient - previous)
