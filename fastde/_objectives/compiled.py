"""Objectives that run inside the compiled loop: test problems and numba.njit functions."""

import functools
import math
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from fastde._objectives.in_python import Objective
from fastde._objectives.threads import threads_for
from fastde._search.allocation import TASK_TYPES
from fastde._search.search import Search
from fastde._settings.constraints import Array
from fastde.problems import Problem
from fastde_kernels.engine import jitted, loop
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


@functools.cache
def _loop_addresses() -> tuple[int, int]:
    evaluate_rows = address_of(loop.evaluate_rows, *TASK_TYPES)
    return evaluate_rows, address_of(loop.advance, *_ADVANCE_TYPES)


@functools.cache
def _evaluator_address(evaluator: Any, data_type: types.Type) -> int:
    return address_of(evaluator, data_type, *_EVALUATOR_TYPES)


class _Compiled(Objective):
    def __init__(self, func: Any, args: tuple[Any, ...], threads: int) -> None:
        super().__init__(func, args)
        self._threads, self._scratch_rows, self.width = threads, 0, threads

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
        with threads_for(wiring, self._threads):
            wiring.attach(objective_scratch=matrix(wiring.threads * self._scratch_rows, LANES))
            self._advance(search, 0, 0)  # compiles, before any clock starts
            yield

    def advance(self, search: Search, quota: int, last_generation: int) -> None:
        if search.needs_screening:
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
    _noise = 0

    def _wire(self, search: Search) -> None:
        problem, wiring = self.func, search.state.wiring
        wiring.objective = _evaluator_address(problem._kernel, problem._data.numba_type)
        wiring.objective_data = problem._data.address
        self._scratch_rows, self._noise = problem._scratch_rows, search.state.seed

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        loop.advance(search.state, quota, last_generation)

    def value_at(self, x: Array) -> float:
        noise = self._noise ^ zlib.crc32(x.tobytes())  # from the run's seed, as in the loop
        return float(self.func._evaluator(x[None])(noise)[0])


def _returned_type(func: Any, given: tuple[types.Type, ...]) -> types.Type:
    """Compiles the function for these argument types, unless its signatures are fixed."""
    context = func.typingctx
    context.refresh()
    signature = context.resolve_function_type(numba.typeof(func), given, {})
    if signature is None:
        raise TypeError(f"the jitted objective has no signature that accepts {given}")
    return signature.return_type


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


class _Args:
    """Equal for args of equal Numba types, and for arrays and numbers much quicker to tell."""

    def __init__(self, args: tuple[Any, ...]) -> None:
        self.args = args
        self._key = tuple(map(self._kind, args))

    @staticmethod
    def _kind(value: Any) -> Any:
        if type(value) is np.ndarray:
            return value.dtype, value.ndim, value.flags.num
        is_plain = type(value) is float or (type(value) is int and abs(value) < 2**62)
        return type(value) if is_plain else numba.typeof(value)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: Any) -> bool:
        return bool(self._key == other._key)


@functools.lru_cache(maxsize=64)
def _linked(func: Any, given: _Args) -> tuple[Any, int, int]:
    """What `_adapted` gives, and the address of the kernel that calls such a function."""
    args_type, given.args = numba.typeof(given.args), ()  # the cache must not keep the data alive
    pointer = types.CPointer(types.Tuple((types.int64, types.int64, args_type)))
    native, address = _adapted(func, (_POINT, *args_type))
    return native, address, _evaluator_address(jitted.evaluate_jitted, pointer)


class JittedObjective(_Compiled):
    def _wire(self, search: Search) -> None:
        self._native, address, search.state.wiring.objective = _linked(self.func, _Args(self.args))
        self._data = (address, search.settings.dim, self.args)

    def _advance(self, search: Search, quota: int, last_generation: int) -> None:
        jitted.advance_jitted(
            search.state, quota, last_generation, self._advance_address, self._data
        )
