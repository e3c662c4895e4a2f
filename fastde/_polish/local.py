"""The objective near one point, as the local solvers see it."""

import math
from collections.abc import Callable

import numpy as np

from fastde._settings.constraints import Array
from fastde._settings.settings import Settings

PROBE = 1e-6


class Local:
    """A function of u, which is 0 at the start and measures the free variables in their own units.

    A unit is the variable's range, or its size at the start if that is smaller and above 1.
    """

    def __init__(
        self,
        settings: Settings,
        start: Array,
        start_value: float,
        evaluate: Callable[[Array], float],
    ) -> None:
        self.constraints, self.start_value = settings.constraints, start_value
        self._start, self._evaluate, self._free = start, evaluate, settings.free_variables
        self._box = settings.box[self._free].T
        self._unit = np.minimum(self._box[1] - self._box[0], np.maximum(abs(start[self._free]), 1))
        self.low, self.high = (self._box - start[self._free]) / self._unit

    def point(self, u: Array) -> Array:
        x = self._start.copy()
        x[self._free] = np.clip(x[self._free] + u * self._unit, *self._box)
        return x

    def value(self, u: Array) -> float:
        """At a feasible point. NaN comes back as inf."""
        if not np.isfinite(u).all():
            return math.inf
        value = self._evaluate(self.point(u)) if u.any() else self.start_value
        return math.inf if math.isnan(value) else value

    def probes(self, u: Array, j: int) -> list[Array]:
        """A little to each side along variable j, as far as the box allows."""
        ends = [u.copy(), u.copy()]
        ends[0][j], ends[1][j] = max(u[j] - PROBE, self.low[j]), min(u[j] + PROBE, self.high[j])
        return ends

    def chord(self, u: Array, value: float, ends: list[Array]) -> tuple[Array, float]:
        """The step and the rise between two probes; u stands in for one with no finite value."""
        measured = [(end, value if np.array_equal(end, u) else self.value(end)) for end in ends]
        (a, at_a), (b, at_b) = (pair if math.isfinite(pair[1]) else (u, value) for pair in measured)
        return b - a, at_b - at_a
