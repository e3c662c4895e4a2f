"""The feasible region near a point, and the way back into it. The objective is never called."""

import math
from typing import NamedTuple

import numpy as np

from fastde._polish.local import Local, along
from fastde._polish.quadratic import null_space, shortest_solution, shortest_step
from fastde._settings.constraints import Array
from fastde._settings.violations import all_rows, is_feasible

_MOST_CORRECTIONS = 16
_WIDEST_PROBE = 0.01  # units
_FIRST_OVERSHOOT = 1e-3  # of a miss, so that corrections do not creep up on a wall from outside


class Rows(NamedTuple):
    """Constraints to first order at one point."""

    slack: Array
    slopes: Array
    rounding: Array  # how much of the slack may be due to it


class Tangent(NamedTuple):
    walls: Rows  # the inequalities and the bounds, which hold if their slack is not negative
    equalities: Rows


def _correction(walls: Rows, equalities: Rows, margins: Array) -> Array | None:
    """The shortest step that meets the equalities and clears the walls, by margins if it can."""
    onto = shortest_solution(equalities.slopes, -equalities.slack)
    free = null_space(equalities.slopes)
    slack = walls.slack + walls.slopes @ onto
    for needs in (margins - slack, -slack):
        if (found := shortest_step(walls.slopes @ free, needs)) is not None:
            return np.asarray(onto + free @ found[0])
    return None


def _distance(rows: Rows, misses: Array) -> float:
    """To the farthest row that is missed."""
    steepness = np.abs(rows.slopes).sum(1)
    return float(np.max(misses / steepness, where=misses > 0, initial=0.0))


class Region:
    def __init__(self, local: Local) -> None:
        assert local.constraints is not None
        self._local = local
        self._constraints = local.constraints
        _, low, high = all_rows(self._constraints, local.point(np.zeros(len(local.low))))
        below = np.flatnonzero(np.isfinite(low) & (low < high))
        above = np.flatnonzero(np.isfinite(high) & (low < high))
        equal = np.flatnonzero(low == high)
        self._rows = np.concatenate([below, above, equal])
        self._limits = np.concatenate([low[below], high[above], low[equal]])
        self._signs = np.repeat([1.0, -1.0, 1.0], [len(below), len(above), len(equal)])
        self._inequalities = len(below) + len(above)
        self._has_equalities = len(equal) > 0
        self._linear_slopes = local.slopes_of(self._constraints.matrix)

    def _values(self, u: Array) -> Array:
        values, _, _ = all_rows(self._constraints, self._local.point(u))
        return values

    def probes(self, u: Array) -> Array:
        """Constraints tie the variables together, so the coarsest one's rounding blurs them all."""
        grain = self._local.grain(u).max()
        # Rounding also puts a probe off the equalities, in which direction the slope is unknown.
        least = grain**0.5 if self._has_equalities else grain**0.75
        return np.maximum(self._local.probes(u), min(least, _WIDEST_PROBE))

    def slacks(self, u: Array) -> tuple[Array, Array]:
        """Of the walls and of the equalities."""
        slack = (self._values(u)[self._rows] - self._limits) * self._signs
        count = self._inequalities
        walls = np.concatenate([slack[:count], u - self._local.low, self._local.high - u])
        return walls, slack[count:]

    def _slopes_along(self, u: Array, values: Array, j: int, probe: float) -> Array:
        """u stands in for a probe at which a row has no finite value."""
        steps, rises = [], []
        for end in (along(u, j, -probe), along(u, j, probe)):
            rise = self._values(end) - values
            is_known = np.isfinite(rise)
            steps.append(is_known * (self._local.taken(end)[j] - u[j]))
            rises.append(np.where(is_known, rise, 0.0))
        slopes = (rises[1] - rises[0]) / (steps[1] - steps[0])
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def _slopes(self, u: Array) -> Array:
        """Of the constraints' values, which begin with the linear ones."""
        if not self._constraints.nonlinear:
            return self._linear_slopes
        values = self._values(u)
        columns = [self._slopes_along(u, values, *each) for each in enumerate(self.probes(u))]
        slopes = np.column_stack(columns)
        slopes[: len(self._linear_slopes)] = self._linear_slopes
        return slopes

    def tangent(self, u: Array) -> Tangent:
        count = self._inequalities
        slack, residuals = self.slacks(u)
        slopes = self._slopes(u)[self._rows] * self._signs[:, None]
        rounding = np.abs(slopes) @ self._local.grain(u) + np.spacing(np.abs(self._limits))
        axes = np.eye(len(u))
        walls = Rows(
            slack=slack,
            slopes=np.vstack([slopes[:count], axes, -axes]),
            rounding=np.concatenate([rounding[:count], np.zeros(2 * len(u))]),
        )
        return Tangent(walls, Rows(residuals, slopes[count:], rounding[count:]))

    def _holds(self, u: Array) -> bool:
        return is_feasible(self._constraints, self._local.point(u))

    def restored(self, u: Array, tangent: Tangent, may_renew: bool = True) -> Array | None:
        """A feasible point near u, by Newton's method from a tangent that was taken nearby.

        It meets the equalities as well as floats can, or their tolerance would blur the slopes.
        """
        walls, equalities = tangent
        last_distance = math.inf
        for attempt in range(_MOST_CORRECTIONS):
            u = self._local.taken(u)
            if not np.isfinite(u).all():
                return None
            if not self._has_equalities and self._holds(u):
                return u
            slack, residuals = self.slacks(u)
            if np.isnan(slack).any() or not np.isfinite(residuals).all():
                return None
            distance = max(_distance(walls, -slack), _distance(equalities, np.abs(residuals)))
            is_exact = (np.abs(residuals) <= equalities.rounding).all()
            has_stalled = distance >= 0.9 * last_distance
            if (is_exact or has_stalled) and (slack >= 0).all() and self._holds(u):
                return u
            if may_renew and distance > 0.1 * last_distance:
                walls, equalities = self.tangent(u)
            last_distance = distance
            overshoot = min(_FIRST_OVERSHOOT * 4**attempt, 1.0)
            margins = 0.5 * walls.rounding + overshoot * np.maximum(-slack, 0.0)
            step = _correction(
                walls._replace(slack=slack), equalities._replace(slack=residuals), margins
            )
            if step is None or not step.any():
                return None
            u = u + step
        return None
