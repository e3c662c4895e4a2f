"""The objective near one point, as the local solvers see it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fastde._settings.constraints import Array
from fastde._settings.settings import Settings

_PROBE = 1e-6  # of a variable's size
_LEAST_SIZE = 0.1  # of its length


class Start(NamedTuple):
    x: Array
    value: float
    evaluate: Callable[[Array], float]


class Best:
    """Evaluates points for the solvers, and keeps the lowest."""

    def __init__(self, x: Array, value: float, evaluate: Callable[[Array], float]) -> None:
        self.x = x
        self.value = value
        self._evaluate = evaluate
        self._callers_errors = np.geterr()

    def evaluate(self, x: Array) -> float:
        """At a feasible point. NaN comes back as inf."""
        if x.tobytes() == self.x.tobytes():
            return self.value
        with np.errstate(**self._callers_errors):  # the solvers silence only their own arithmetic
            value = self._evaluate(x)
        if value < self.value:
            self.x = x
            self.value = value
        return math.inf if math.isnan(value) else value

    def as_start(self) -> Start:
        return Start(self.x, self.value, self.evaluate)


class Local:
    """A function of u, which is 0 at the start and counts the free variables' units.

    A variable's length is the scale on which the objective is smooth in it, and sets its probes.
    """

    def __init__(self, settings: Settings, start: Start, units: Array, lengths: Array) -> None:
        self.constraints = settings.constraints
        self.start_value = start.value
        self._start = start.x
        self._evaluate = start.evaluate
        self._free = settings.free_variables
        self._box = settings.box[self._free].T
        self._origin = start.x[self._free]
        self._units = units
        self._lengths = lengths / units
        self.low, self.high = (self._box - self._origin) / units

    def _coordinates(self, u: Array) -> Array:
        low, high = self._box
        inside = np.minimum(np.maximum(self._origin + u * self._units, low), high)
        return np.where(u <= self.low, low, np.where(u >= self.high, high, inside))

    def point(self, u: Array) -> Array:
        x = self._start.copy()
        x[self._free] = self._coordinates(u)
        return x

    def taken(self, u: Array) -> Array:
        """Where a move to u really ends, given the box and the spacing of floats."""
        return np.asarray((self._coordinates(u) - self._origin) / self._units)

    def value(self, u: Array) -> float:
        if not np.isfinite(u).all():
            return math.inf
        x = self.point(u)
        return self.start_value if np.array_equal(x, self._start) else self._evaluate(x)

    def probed_along_axes(self, u: Array, value: float, moves: Array) -> tuple[Array, Array]:
        """In a plain box, each variable's move made alone: how far it went, and the rise."""
        x = self.point(u)
        here = x[self._free]
        ends = self._coordinates(u + moves)
        rises = np.zeros(len(u))
        for j in np.flatnonzero(ends != here).tolist():
            probe = x.copy()
            probe[self._free[j]] = ends[j]
            rises[j] = self._evaluate(probe) - value
        return (ends - here) / self._units, rises

    def slopes_of(self, matrix: sparse.csr_array) -> Array:
        """Of `matrix @ x`, along u."""
        return np.asarray(matrix[:, self._free].toarray() * self._units)

    def grain(self, u: Array) -> Array:
        """The shortest move along each variable that is sure to change the point."""
        spacing = np.spacing(np.abs(self._coordinates(u))) / self._units
        return np.maximum(spacing, np.spacing(np.abs(u)))

    def probes(self, u: Array) -> Array:
        """How far to move along each variable to measure a slope."""
        magnitudes = np.abs(self._coordinates(u)) / self._units
        sizes = np.clip(magnitudes, _LEAST_SIZE * self._lengths, self._lengths)
        grain = self.grain(u)
        # Where floats are sparse, rounding must stay a small part of a probe.
        least = np.maximum(sizes**0.25 * grain**0.75, grain)
        return np.maximum(_PROBE * sizes, least)


def along(u: Array, j: int, distance: float) -> Array:
    moved = u.copy()
    moved[j] += distance
    return moved
