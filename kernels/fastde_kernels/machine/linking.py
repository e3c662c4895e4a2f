"""Making a user's numba.njit function callable by address. Importing this imports Numba."""

import functools
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import literal_unroll, types

from fastde_kernels.machine.events import compiling
from fastde_kernels.machine.lowering.calls import (
    address_on_stack,
    call,
    call_for_float,
    rethrow,
    value_at_address,
)
from fastde_kernels.machine.structs import Floats, Ints

_POINT = types.float64[::1]
_REAL = (types.Integer, types.Float, types.Boolean)
_SCALAR = (types.Number, types.Boolean, types.NPDatetime, types.NPTimedelta, types.EnumMember)
_CONSTANT = (*_SCALAR, types.UnicodeType, types.NoneType, types.Dispatcher)
_COPYABLE = (*_CONSTANT, types.Array)
_OWNS_DATA = 4  # among an array's flags; it does not bear on the type


class Link(NamedTuple):
    compiled: Any  # holds the code at the address
    address: int
    uses_threads: bool  # Numba's
    uses_python: bool  # by objmode, say
    may_keep_point: bool  # in Python's hands, or in an exception


def _is_copyable(kind: types.Type) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_is_copyable, kind))
    return isinstance(kind, _COPYABLE)


def holds_only_arrays(args: tuple[Any, ...]) -> bool:
    """Whether arrays are all that a function could write to. Not so with a jitclass, say."""
    return _is_copyable(numba.typeof(args))


def _link_to(compiled: Any) -> Link:
    address = int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    if not address:  # calling it would end the process
        raise RuntimeError(
            f"Numba {numba.__version__} gave no code for {compiled.fndesc.qualname}. If that "
            "function has cache=True, delete its cache; otherwise fastde does not work with this "
            "Numba"
        )
    functions = list(compiled.library._get_module_for_linking().functions)
    names = [function.name for function in functions]
    wrappers = ("cfunc.", "_ZN7cpython")
    bodies = (each for each in functions if not each.is_declaration)
    bodies = (each for each in bodies if not each.name.startswith(wrappers))
    uses_python = any("@numba_gil_ensure(" in str(body) for body in bodies)
    raises_values = any(name.startswith("__excinfo_unwrap_args") for name in names)
    uses_threads = "numba_parallel_for" in names
    return Link(compiled, address, uses_threads, uses_python, uses_python or raises_values)


def _returned_type(func: Any, given: tuple[types.Type, ...]) -> types.Type:
    """Compiles the function for these argument types, unless its signatures are fixed."""
    context = func.typingctx
    context.refresh()
    signature = context.resolve_function_type(numba.typeof(func), given, {})
    if signature is None:
        raise TypeError(f"the jitted {func.__name__} has no signature that accepts {given}")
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
    with compiling():
        return _link_to(_adapted(func, (_POINT, *args_type)))


def _compile_first(func: Any, args: tuple[Any, ...]) -> None:
    if not func.overloads:
        with compiling():
            _returned_type(func, (_POINT, *numba.typeof(args)))


def link(func: Any, args: tuple[Any, ...]) -> Link:
    """To func(x, *args), as a function that returns a float64."""
    _compile_first(func, args)
    return _linked(func, _Version(func), _Args(args))


def _row_writer(func: Any, returned: types.Type) -> Any:
    """Its count of values was checked in Python before, and must not vary."""
    varies = "a constraint returned another number of values than before"

    def from_tuple(x: Floats, row: Floats) -> None:
        k = 0
        for value in literal_unroll(func(x)):
            row[k] = value
            k += 1  # noqa: SIM113 (literal_unroll does not go with enumerate)

    def from_list(x: Floats, row: Floats) -> None:
        values = func(x)
        if len(values) != len(row):
            raise ValueError(varies)
        for k in range(len(row)):
            row[k] = values[k]

    if isinstance(returned, types.Tuple):
        return from_tuple if all(isinstance(each, _REAL) for each in returned) else None
    is_vector = isinstance(returned, types.Array) and returned.ndim == 1
    is_listed = is_vector or isinstance(returned, types.UniTuple | types.List | types.ListType)
    return from_list if is_listed and isinstance(returned.dtype, _REAL) else None


@functools.lru_cache(maxsize=64)
def _linked_row(func: Any, version: _Version) -> Link | None:
    with compiling():
        writer = _row_writer(func, _returned_type(func, (_POINT,)))
        return writer and _link_to(_compiled(writer, _POINT, _POINT))


def link_constraint(func: Any) -> tuple[Link | None, bool]:
    """To func(x), and True; or, if it has several values, to what writes them into (x, row)."""
    _compile_first(func, ())
    if _returns_a_number(func, _Version(func)):
        return link(func, ()), True
    return _linked_row(func, _Version(func)), False


@functools.lru_cache(maxsize=64)
def _returns_a_number(func: Any, version: _Version) -> bool:
    with compiling():
        return isinstance(_returned_type(func, (_POINT,)), _REAL)


def _compiled(function: Any, *argument_types: types.Type, counts_references: bool = True) -> Any:
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": counts_references}
    return numba.njit(argument_types, **options)(function).overloads[argument_types]


def _with_args(x: Floats, place: Any) -> float:
    function, args = value_at_address(place)
    return call_for_float(function, (x,) + args)  # type: ignore[no-any-return]  # noqa: RUF005


def _with_args_and_a_copy(x: Floats, place: Any) -> float:
    function, args = value_at_address(place)
    return call_for_float(function, (x.copy(),) + args)  # type: ignore[no-any-return]  # noqa: RUF005


@functools.lru_cache(maxsize=64)
def _args_passer(given: _Args, copies_point: bool) -> Link:
    place = types.CPointer(numba.typeof((0, given.args)))
    given.args = ()
    with compiling():
        passer = _with_args_and_a_copy if copies_point else _with_args
        return _link_to(_compiled(passer, _POINT, place, counts_references=copies_point))


def args_passer(link: Link, args: tuple[Any, ...]) -> Link:
    """To a function of (x, a place that `call_with_args_in_place` gives), which calls the link."""
    return _args_passer(_Args(args), link.may_keep_point or not holds_only_arrays(args))


@numba.njit(nogil=True, no_cfunc_wrapper=True)
def call_with_args_in_place(
    address: int, arguments: tuple[int, ...], data: tuple[Any, ...], places: Ints
) -> int:
    """Call a kernel while each (a link's address, its args) in `data` lies at one of `places`."""
    first, step = address_on_stack(data)
    for k in range(len(data)):
        places[k] = first + k * step
    call(address, arguments)
    return int(data[0][0])  # a last use, without which Numba would release the args before the call


@numba.njit(no_cfunc_wrapper=True)
def raise_native(status: int, exception: int) -> None:
    """Raise what compiled code has returned."""
    rethrow(status, exception)
