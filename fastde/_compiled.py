"""Objectives that run inside the compiled loop: test problems and numba.njit functions."""

import functools
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba
from numba import types
from numba.extending import is_jitted

from fastde._allocation import TASK_TYPES
from fastde._constraints import Array
from fastde._objectives import Objective
from fastde._search import Search
from fastde._threads import threads_for
from fastde.problems import Problem
from fastde_kernels import engine, jitted
from fastde_kernels.machine.compiler import address_of
from fastde_kernels.machine.simd import LANES
from fastde_kernels.machine.structs import matrix

_POINT = types.float64[::1]
_MATRIX = types.float64[:, ::1]
# An evaluator's arguments after its data: points, values, first, last, scratch, noise.
_EVALUATOR_TYPES = (_MATRIX, _POINT, types.int64, types.int64, _MATRIX, types.int64)
_ADVANCE_TYPES = TASK_TYPES[:3]
_SECONDS_TO_WAKE_THREADS = 10e-6


def is_compiled(func: Any) -> bool:
    return isinstance(func, Problem) or (is_jitted(func) and not func.targetoptions.get("forceobj"))


class _Compiled(Objective):
    def __init__(self, func: Any, args: tuple[Any, ...], threads: int) -> None:
        super().__init__(func, args)
        self._threads, self._scratch_rows = threads, 0

    def _wire(self, search: Search) -> None:
        raise NotImplementedError

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        raise NotImplementedError

    @contextmanager
    def attached(self, search: Search) -> Iterator[None]:
        state, wiring = search.state, search.state.wiring
        self._wire(search)
        state.batch.is_screened = search.settings.constraints is not None
        wiring.evaluate_rows = address_of(engine.evaluate_rows, *TASK_TYPES)
        self._advance_address = address_of(engine.advance, *_ADVANCE_TYPES)
        with threads_for(wiring, self._threads):
            wiring.attach(objective_scratch=matrix(wiring.threads * self._scratch_rows, LANES))
            self._advance(search, 0, 0)  # compiles, before any clock starts
            yield

    def advance(self, search: Search, quota: int, last_generation: int) -> None:
        if search.has_nonlinear:  # Python has to screen each batch first
            self._advance_screened(search, quota, last_generation)
            return
        state, used, start = search.state, search.state.used, time.perf_counter()
        self._advance(search, quota, last_generation)
        if state.wiring.threads > 1:
            each = (time.perf_counter() - start + 1e-9) / max(state.used - used, 1)
            state.wiring.fewest_shared = max(2, math.ceil(_SECONDS_TO_WAKE_THREADS / each))

    def _advance_screened(self, search: Search, quota: int, last_generation: int) -> None:
        state, batch = search.state, search.state.batch
        end = state.used + quota
        while search.running and state.used < end and state.generation < last_generation:
            search.waiting_points(0)
            self._advance(
                search, min(end - state.used, batch.count - batch.recorded), last_generation
            )


class ProblemObjective(_Compiled):
    func: Problem

    def _wire(self, search: Search) -> None:
        problem, wiring = self.func, search.state.wiring
        wiring.objective = address_of(problem._kernel, problem._data.numba_type, *_EVALUATOR_TYPES)
        wiring.objective_data = problem._data.address
        self._scratch_rows, self._state = problem._scratch_rows, search.state

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        engine.advance(search.state, quota, last_generation)

    def value_at(self, x: Array) -> float:
        noise = self._state.seed ^ self._state.used  # from the run's seed, as in the loop
        return float(self.func._evaluate(x[None], noise)[0])


def _returned_type(func: Any, given: tuple[types.Type, ...]) -> types.Type:
    """Compiles the function for these argument types, unless its signatures are fixed."""
    context = func.typingctx
    context.refresh()
    signature = context.resolve_function_type(numba.typeof(func), given, {})
    if signature is None:
        raise TypeError(f"the jitted objective has no signature that accepts {given}")
    return signature.return_type


@functools.lru_cache(maxsize=64)
def _adapted(func: Any, given: tuple[types.Type, ...]) -> tuple[Any, int]:
    """A function that takes exactly these types and returns a float64, and its address."""
    returned = _returned_type(func, given)
    if returned == types.float64 and given in func.overloads:
        return func, address_of(func, *given)
    # This leaves fixed signatures, default arguments, and other return types.
    element = returned.dtype if isinstance(returned, types.Array) else returned
    if not isinstance(
        getattr(element, "type", element), types.Integer | types.Float | types.Boolean
    ):
        kind = {types.none: "None"}.get(returned, returned)
        kind = f"a tuple, {kind}" if isinstance(returned, types.BaseTuple) else kind
        raise TypeError(f"the objective must return one real number, but it returns {kind}")

    def from_number(x: Array, *args: Any) -> float:
        return 1.0 * func(x, *args)

    def from_array(x: Array, *args: Any) -> float:
        values = func(x, *args)
        if values.size != 1:
            raise TypeError("the objective must return one real number, but it returned an array")
        return 1.0 * values.ravel()[0]

    folded = (given[0], types.StarArgTuple.from_types(given[1:]))
    convert = from_array if isinstance(returned, types.Array) else from_number
    wrapper = numba.njit(types.float64(*folded))(convert)
    return wrapper, address_of(wrapper, *folded)


class JittedObjective(_Compiled):
    def _wire(self, search: Search) -> None:
        args_type = numba.typeof(self.args)
        self._native, address = _adapted(self.func, (_POINT, *args_type))
        self._data = (address, search.settings.dim, self.args)
        pointer = types.CPointer(types.Tuple((types.int64, types.int64, args_type)))
        search.state.wiring.objective = address_of(
            jitted.evaluate_jitted, pointer, *_EVALUATOR_TYPES
        )

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        jitted.advance_jitted(
            search.state, quota, last_generation, self._advance_address, self._data
        )
