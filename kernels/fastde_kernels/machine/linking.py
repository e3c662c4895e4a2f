"""Making a user's numba.njit function callable by address."""

import functools
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted

from fastde_kernels.machine.compiler import code_address
from fastde_kernels.machine.structs import Floats, numba_type_of

_REAL = (types.Integer, types.Float, types.Boolean)
_SCALAR = (types.Number, types.Boolean, types.NPDatetime, types.NPTimedelta, types.EnumMember)
_CONSTANT = (*_SCALAR, types.UnicodeType, types.NoneType, types.Dispatcher)
_COPYABLE = (*_CONSTANT, types.Array)
_OWNS_DATA = 4  # among an array's flags; it does not bear on the type


class Link(NamedTuple):
    compiled: Any  # holds the code at the address
    address: int
    data_type: Any  # of a pointer to (the address, the dimension, the args)
    uses_threads: bool  # Numba's
    uses_python: bool  # by objmode, say


def is_native(func: Any) -> bool:
    """Whether it is a jitted function that runs without the interpreter."""
    return bool(is_jitted(func)) and not func.targetoptions.get("forceobj")


def _is_copyable(kind: types.Type) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_copyable, kind))
    return isinstance(kind, _COPYABLE)


def holds_only_arrays(args: tuple[Any, ...]) -> bool:
    """Whether arrays are all that a function could write to. Not so with a jitclass, say."""
    return _is_copyable(numba.typeof(args))


def _library_calls(compiled: Any) -> tuple[bool, bool]:
    """Whether this code, with all that it calls, enters Numba's threads, and the interpreter."""
    functions = list(compiled.library._get_module_for_linking().functions)
    uses_threads = any(function.name == "numba_parallel_for" for function in functions)
    wrappers = ("cfunc.", "_ZN7cpython")
    bodies = (each for each in functions if not each.is_declaration)
    bodies = (each for each in bodies if not each.name.startswith(wrappers))
    return uses_threads, any("@numba_gil_ensure(" in str(body) for body in bodies)


def _returned_type(func: Any, given: tuple[types.Type, ...]) -> types.Type:
    """Compiles the function for these argument types, unless its signatures are fixed."""
    context = func.typingctx
    context.refresh()
    signature = context.resolve_function_type(numba.typeof(func), given, {})
    if signature is None:
        raise TypeError(f"the jitted objective has no signature that accepts {given}")
    return signature.return_type


def _check_is_real(returned: types.Type) -> None:
    element = returned.dtype if isinstance(returned, types.Array) else returned
    if isinstance(getattr(element, "type", element), _REAL):  # an Optional has a type inside
        return
    shown = "None" if returned == types.none else str(returned)
    if isinstance(returned, types.BaseTuple):
        shown = f"a tuple, {shown}"
    raise TypeError(f"the objective must return one real number, but it returns {shown}")


def _adapted(func: Any, given: tuple[types.Type, ...]) -> Any:
    """Compiled code that takes exactly these types and returns a float64."""
    returned = _returned_type(func, given)
    if returned == types.float64 and given in func.overloads:
        return func.overloads[given]
    # This leaves fixed signatures, default arguments, and other return types.
    _check_is_real(returned)

    def from_number(x: Floats, *args: Any) -> float:
        return 1.0 * func(x, *args)

    def from_array(x: Floats, *args: Any) -> float:
        values = func(x, *args)
        if values.size != 1:
            raise TypeError("the objective must return one real number, but it returned an array")
        return 1.0 * values.ravel()[0]

    folded = (given[0], types.StarArgTuple.from_types(given[1:]))
    convert = from_array if isinstance(returned, types.Array) else from_number
    wrapper = numba.njit(types.float64(*folded))(convert)
    return wrapper.overloads[folded]


class _Args:
    """Equal for args of equal Numba types, and for arrays and numbers much quicker to tell."""

    def __init__(self, args: tuple[Any, ...]) -> None:
        self.args = args
        self._key = tuple(map(self._kind, args))

    @staticmethod
    def _kind(value: Any) -> Any:
        if type(value) is np.ndarray:
            return value.dtype, value.ndim, value.flags.num & ~_OWNS_DATA
        is_plain = type(value) is float or (type(value) is int and abs(value) < 2**62)
        return type(value) if is_plain else numba.typeof(value)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: Any) -> bool:
        return bool(self._key == other._key)


class _Version:
    """Equal for as long as a function keeps its first compiled code, which `recompile` replaces."""

    def __init__(self, func: Any) -> None:
        self._first = next(iter(func.overloads.values()), None)

    def __hash__(self) -> int:
        return id(self._first)

    def __eq__(self, other: Any) -> bool:
        return self._first is other._first


@functools.lru_cache(maxsize=64)
def _linked(func: Any, version: _Version, given: _Args) -> Link:
    args_type = numba.typeof(given.args)
    given.args = ()  # the cache must not keep the data alive
    compiled = _adapted(func, (numba_type_of(Floats), *args_type))
    data_type = types.CPointer(types.Tuple((types.int64, types.int64, args_type)))
    return Link(compiled, code_address(compiled), data_type, *_library_calls(compiled))


def link(func: Any, args: tuple[Any, ...]) -> Link:
    """Compile func(x, *args) if need be."""
    if not func.overloads:
        _returned_type(func, (numba_type_of(Floats), *numba.typeof(args)))
    return _linked(func, _Version(func), _Args(args))
