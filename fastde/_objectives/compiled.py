"""Objectives that run inside the compiled loop: test problems and numba.njit functions."""

import functools
import math
import time
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from fastde._objectives.in_python import Objective
from fastde._objectives.thread_args import args_by_thread
from fastde._objectives.threads import helpers_for
from fastde._search.search import Search
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.constraints import Array
from fastde.problems import Problem
from fastde_kernels.engine import jitted, loop
from fastde_kernels.machine import linking
from fastde_kernels.machine.compiler import address_of
from fastde_kernels.machine.simd import LANES
from fastde_kernels.machine.structs import Floats, Matrix, ints, matrix
from fastde_kernels.machine.threads import most_threads, turn_at_numbas_threads
from fastde_kernels.state.run import TASK_ARGUMENTS, State

# An evaluator's arguments after its data: points, values, first, last, scratch, noise.
_EVALUATOR_ARGUMENTS = (Matrix, Floats, int, int, Matrix, int)
_SECONDS_TO_WAKE_THREADS = 10e-6


def is_compiled(func: Any) -> bool:
    return isinstance(func, Problem) or linking.is_native(func)


@functools.cache
def _loop_addresses() -> tuple[int, int]:
    evaluate_rows = address_of(loop.evaluate_rows, *TASK_ARGUMENTS)
    return evaluate_rows, address_of(loop.advance, State, int, int)


@functools.cache
def _evaluator_address(evaluator: Any, data_type: Any) -> int:
    return address_of(evaluator, data_type, *_EVALUATOR_ARGUMENTS)


def _turn_for(link: linking.Link) -> AbstractContextManager[Any]:
    return turn_at_numbas_threads() if link.uses_threads else nullcontext()


class _Compiled(Objective):
    def __init__(self, func: Any, args: tuple[Any, ...], threads: int) -> None:
        super().__init__(func, args)
        self._threads = self.width = min(threads, most_threads())
        self._scratch_rows = 0

    def _wire(self, search: Search) -> None:
        raise NotImplementedError

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        raise NotImplementedError

    @contextmanager
    def attached(self, search: Search) -> Iterator[None]:
        state, wiring = search.state, search.state.wiring
        self._wire(search)
        state.batch.is_screened = search.settings.constraints is not None
        wiring.evaluate_rows, self._advance_address = _loop_addresses()
        with helpers_for(state, self._threads):
            wiring.attach(objective_scratch=matrix(wiring.threads * self._scratch_rows, LANES))
            self._advance(search, 0, 0)  # compiles, before any clock starts
            yield

    def advance(self, search: Search, quota: int, last_generation: int) -> None:
        if search.early_values:  # the compiled loop would evaluate those points again
            self._evaluate_some(search, quota)
            return
        quota = max(quota, self._threads)  # a slow objective is worth sharing too
        if search.needs_screening:
            self._advance_screened(search, quota, last_generation)
            return
        state = search.state
        used_before = state.used
        start = time.perf_counter()
        self._advance(search, quota, last_generation)
        if state.wiring.threads > 1:
            each = (time.perf_counter() - start + 1e-9) / max(state.used - used_before, 1)
            state.wiring.fewest_shared = max(2, math.ceil(_SECONDS_TO_WAKE_THREADS / each))

    def sample(self, search: Search, count: int) -> None:
        search.screen_batch()
        self._advance(search, count, LARGEST_COUNT)

    def _advance_screened(self, search: Search, quota: int, last_generation: int) -> None:
        state, batch = search.state, search.state.batch
        end = state.used + quota
        while search.running and state.used < end and state.generation < last_generation:
            search.screen_batch()
            rest_of_batch = batch.count - batch.recorded
            self._advance(search, min(end - state.used, rest_of_batch), last_generation)


class ProblemObjective(_Compiled):
    func: Problem
    _noise = 0

    def _wire(self, search: Search) -> None:
        problem, wiring = self.func, search.state.wiring
        wiring.objective = _evaluator_address(problem._kernel, type(problem._data))
        wiring.attach(objective_data=problem._data.address, thread_data=ints(0))
        self._scratch_rows = problem._scratch_rows
        self._noise = search.state.seed

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        loop.advance(search.state, quota, last_generation)

    def value_at(self, x: Array) -> float:
        noise = self._noise ^ zlib.crc32(x.tobytes())  # from the run's seed, as in the loop
        return float(self.func._evaluator(x[None])(noise)[0])

    def values_at(self, points: Array) -> Array:
        values: Array = self.func(points)
        return values


class JittedObjective(_Compiled):
    """Each thread has its own copy of the args, into which the objective may write."""

    def _args_by_thread(self) -> list[tuple[Any, ...]]:
        """For as many threads as can safely call the objective."""
        is_for_one = self._link.uses_threads or self._link.uses_python
        if self._threads == 1 or is_for_one or not linking.holds_only_arrays(self.args):
            return [self.args]
        each = args_by_thread(self.args, self._threads)
        keeps_its_types = linking.link(self.func, each[-1]) is self._link  # an odd layout may not
        return each if keeps_its_types else [self.args]

    def _wire(self, search: Search) -> None:
        self._link = link = linking.link(self.func, self.args)
        dim = search.settings.dim
        self._data = tuple((link.address, dim, args) for args in self._args_by_thread())
        self._threads = len(self._data)
        search.state.wiring.attach(
            objective=_evaluator_address(jitted.evaluate_jitted, link.data_type),
            thread_data=ints(self._threads),
        )

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        with _turn_for(self._link):
            jitted.advance_jitted(
                search.state, quota, last_generation, self._advance_address, self._data
            )

    def _evaluate_some(self, search: Search, most: int) -> None:
        with _turn_for(self._link):
            super()._evaluate_some(search, most)

    def value_at(self, x: Array) -> float:
        with _turn_for(linking.link(self.func, self.args)):
            return super().value_at(x)
