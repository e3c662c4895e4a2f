"""The ways to evaluate a search's points, behind one interface."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastde._objectives.failures import note_points
from fastde._objectives.journal import Journal
from fastde._search.search import Search
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.constraints import Array
from fastde._settings.values import many_values, one_value
from fastde._settings.variables import Variables


class OutOfTime(Exception):
    """max_time has passed while workers held a point."""


class Objective:
    """A function of one point, to which Python hands each point."""

    width: int | None = 1  # points that take as long as one; None if that cannot be told
    deadline = math.inf  # by time.perf_counter; after it, `advance` starts no further point
    is_remote = False  # whether the run can end while an evaluation goes on
    journal: Journal | None = None  # only an attended objective writes to it
    last_skipped: BaseException | None = None  # only an attended objective skips a failure
    variables: Variables | None = None  # to show a point by their names

    def __init__(self, func: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self.func, self.args = func, args
        self.seconds_left: Callable[[], float] = lambda: math.inf

    @contextmanager
    def _noting(self, points: Array) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            note_points(error, points, self.variables)
            raise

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
        with self._noting(x):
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
        with self._noting(points):
            return self._values(points.copy()).copy()

    def _evaluate_some(self, search: Search, most: int) -> None:
        points = search.waiting_points(LARGEST_COUNT)
        try:
            values = self._values(points) if len(points) else np.zeros(0)
        except (Exception, SystemExit) as error:
            unchanged = search.waiting_points(LARGEST_COUNT)  # it may have written into its copy
            note_points(error, unchanged, self.variables)
            raise
        search.take(values)
