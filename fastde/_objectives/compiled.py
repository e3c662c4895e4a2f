"""Objectives that the compiled loop calls: Python and numba.njit functions, and test problems."""

import math
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastde._objectives.failures import note_points
from fastde._objectives.in_python import Objective
from fastde._objectives.threads import helpers_for
from fastde._search.callbacks import python_function
from fastde._search.search import Search
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.constraints import Array
from fastde._settings.values import one_value
from fastde.problems import Problem
from fastde_kernels.engine import interpreter, loop
from fastde_kernels.machine.compiler import address_of, holding_the_gil
from fastde_kernels.machine.simd import LANES
from fastde_kernels.machine.structs import Struct, matrix
from fastde_kernels.machine.threads import most_threads

_SECONDS_TO_WAKE_THREADS = 10e-6


class InLoop(Objective):
    _holds_gil = False
    _scratch_rows = 0

    def __init__(self, func: Any, args: tuple[Any, ...], threads: int = 1) -> None:
        super().__init__(func, args)
        self._threads = self.width = min(threads, most_threads()) if threads > 1 else 1

    def _evaluator(self, search: Search) -> tuple[Any, list[Struct]]:
        """The kernel that evaluates, and its data for each thread."""
        raise NotImplementedError

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        loop.advance(search.state, quota, last_generation)

    @contextmanager
    def attached(self, search: Search) -> Iterator[None]:
        state, wiring = search.state, search.state.wiring
        evaluator, data = self._evaluator(search)
        wiring.attach(
            objective=address_of(evaluator),
            objective_data=np.array([each.address for each in data], np.int64),
            evaluate_rows=address_of(loop.evaluate_rows),
            objective_scratch=matrix(len(data) * self._scratch_rows, LANES),
        )
        self._threads = len(data)
        self._is_self_sufficient = search.leave_screening_to_loop(self._holds_gil)
        with helpers_for(state, self._threads):
            self._advance(search, 0, 0)  # compiles, before any clock starts
            yield

    def advance(self, search: Search, quota: int, last_generation: int) -> None:
        if search.early_values:  # the compiled loop would evaluate those points again
            self._evaluate_some(search, 1)
            return
        quota = max(quota, self._threads)  # a slow objective is worth sharing too
        if not self._is_self_sufficient:
            self._advance_screened(search, quota, last_generation)
            return
        if self._threads == 1:
            self._advance(search, quota, last_generation)
            return
        state = search.state
        used_before = state.used
        start = time.perf_counter()
        self._advance(search, quota, last_generation)
        each = (time.perf_counter() - start + 1e-9) / max(state.used - used_before, 1)
        state.wiring.fewest_shared = max(2, math.ceil(_SECONDS_TO_WAKE_THREADS / each))

    def _note_row(self, error: BaseException, search: Search, row: int) -> None:
        if row >= 0:  # else a constraint has raised
            point = search.state.batch.points[row, : search.settings.dim]
            note_points(error, point, self.variables)

    def sample(self, search: Search, count: int) -> None:
        # At least one point must be evaluated, or the piece would seem to take no time.
        rows = search.hand_out(1).rows
        batch = search.state.batch
        to_first = (int(rows[0]) + 1 if len(rows) else batch.count) - batch.recorded
        self._advance(search, max(count, to_first), LARGEST_COUNT)

    def _advance_screened(self, search: Search, quota: int, last_generation: int) -> None:
        state, batch = search.state, search.state.batch
        end = state.used + quota
        while search.running and state.used < end and state.generation < last_generation:
            search.screen_batch()
            rest_of_batch = batch.count - batch.recorded
            self._advance(search, min(end - state.used, rest_of_batch), last_generation)
            if time.perf_counter() > self.deadline:
                return


class PythonObjective(InLoop):
    _holds_gil = True

    def _evaluator(self, search: Search) -> tuple[Any, list[Struct]]:
        self._function = python_function(self.func, self.args, search.settings.dim, one_value)
        self._run_loop = holding_the_gil(loop.advance)
        return interpreter.evaluate_in_python, [self._function]

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        function = self._function
        function.deadline = self.deadline
        try:
            self._run_loop(search.state, quota, last_generation)
        except BaseException as error:
            self._note_row(error, search, function.unfinished)
            raise
        finally:  # what was evaluated counts, also before an exception or Ctrl-C
            if (last := function.unfinished) >= 0:
                function.unfinished = -1
                search.take_evaluated(last)


class ProblemObjective(InLoop):
    func: Problem
    _noise = 0

    def _evaluator(self, search: Search) -> tuple[Any, list[Struct]]:
        self._scratch_rows = self.func._scratch_rows
        self._noise = search.state.seed
        return self.func._kernel, [self.func._data] * self._threads

    def value_at(self, x: Array) -> float:
        noise = self._noise ^ zlib.crc32(x.tobytes())  # from the run's seed, as in the loop
        return float(self.func._evaluator(x[None])(noise)[0])

    def values_at(self, points: Array) -> Array:
        values: Array = self.func(points)
        return values
