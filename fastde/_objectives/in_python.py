"""The ways to evaluate a search's points, behind one interface."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastde._search.search import Search
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.constraints import Array
from fastde._settings.values import many_values, one_value


class Objective:
    """A function of one point, to which Python hands each point."""

    width: int | None = 1  # points that take as long as one; None if that cannot be told
    deadline = math.inf  # by time.perf_counter; after it, `advance` starts no further point

    def __init__(self, func: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.func, self.args = func, args

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Keep any workers from one use to the next."""
        yield

    @contextmanager
    def attached(self, search: Search) -> Iterator[None]:
        """Hold whatever `advance` needs: compiled code, threads, processes."""
        yield

    def value_at(self, x: Array) -> float:
        """One evaluation outside the engine."""
        return one_value(self.func(x.copy(), *self.args))

    def values_at(self, points: Array) -> Array:
        """Several, each with fresh noise if the objective has any."""
        return np.array([self.value_at(x) for x in points])

    def advance(self, search: Search, quota: int, last_generation: int) -> None:
        """Go on until about `quota` more of the budget is used, or that generation ends."""
        state = search.state
        end = state.used + quota
        while search.running and state.used < end and state.generation < last_generation:
            self._evaluate_some(search, end - state.used)
            if time.perf_counter() > self.deadline:
                return

    def sample(self, search: Search, count: int) -> None:
        """Evaluate so many of the open batch's points, and start no other."""
        self.advance(search, count, LARGEST_COUNT)

    def _evaluate_some(self, search: Search, most: int) -> None:
        search.take([self.value_at(x) for x in search.waiting_points(1)])


class BatchObjective(Objective):
    """A Python function of the rows of a matrix."""

    width = None

    def _values(self, points: Array) -> Array:
        shape = points.shape
        return many_values(self.func(points, *self.args), shape, "a batch objective")

    def value_at(self, x: Array) -> float:
        return float(self.values_at(x[None])[0])

    def values_at(self, points: Array) -> Array:
        return self._values(points.copy()).copy()

    def _evaluate_some(self, search: Search, most: int) -> None:
        points = search.waiting_points(LARGEST_COUNT)
        search.take(self._values(points) if len(points) else [])
