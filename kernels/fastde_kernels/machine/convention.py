"""Calling a kernel from Python, through ctypes and Numba's native convention.

That is `status = kernel(place for the result, place for an exception, arguments...)`, in which an
array is spread out over several arguments.
"""

import ctypes
import inspect
from collections.abc import Callable
from struct import Struct as BinaryLayout
from typing import Any, NamedTuple, get_args, get_origin

from fastde_kernels.machine.structs import ArrayKind, Kind, Struct, data_address, kind_of

_SCALARS: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}
_RETURNED_NONE, _LEFT_FOR_PYTHON = -2, -1  # statuses, beside 0


class Signature(NamedTuple):
    arguments: tuple[Kind, ...]
    returns: tuple[Kind, ...]  # none, one, or those of a tuple


def signature_of(function: Callable[..., Any]) -> Signature:
    annotations = inspect.get_annotations(function)
    returned: Any = annotations.pop("return", None)
    if len(annotations) != function.__code__.co_argcount:
        raise TypeError(f"{function.__qualname__} needs annotations to be called from outside")
    returns: tuple[Any, ...] = get_args(returned) if get_origin(returned) is tuple else (returned,)
    return Signature(tuple(map(kind_of, annotations.values())), returns if returned else ())


def _c_types(kind: Kind) -> list[Any]:
    if isinstance(kind, ArrayKind):
        return [ctypes.c_int64] * (5 + 2 * kind.ndim)
    return [ctypes.POINTER(kind) if issubclass(kind, Struct) else _SCALARS[kind]]


def _spread(kinds: tuple[Kind, ...], arguments: tuple[Any, ...]) -> list[Any]:
    words = []
    for kind, given in zip(kinds, arguments, strict=True):
        if not isinstance(kind, ArrayKind):
            words.append(given)
        elif (given.dtype, given.ndim) == kind:
            # It has no owner and no Python object.
            words += (0, 0, given.size, 8, data_address(given), *given.shape, *given.strides)
        else:
            raise TypeError(f"a kernel wants {kind}, not {given.dtype} of shape {given.shape}")
    return words


def _raise(status: int, exception: int) -> None:
    from fastde_kernels.machine.linking import raise_native

    raise_native(status, exception)


def entrance_to(address: int, signature: Signature, holds_gil: bool) -> Callable[..., Any]:
    kinds, returns = signature
    c_types = [each for kind in kinds for each in _c_types(kind)]
    prototype = ctypes.PYFUNCTYPE if holds_gil else ctypes.CFUNCTYPE
    function = prototype(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, *c_types)(address)
    has_arrays = len(c_types) > len(kinds)
    new_result, new_exception = ctypes.c_int64 * max(len(returns), 1), ctypes.c_int64 * 1
    layout = BinaryLayout("".join(_SCALARS[kind]._type_ for kind in returns))

    def enter(*arguments: Any) -> Any:
        result, exception = new_result(), new_exception()
        status = function(
            result, exception, *(_spread(kinds, arguments) if has_arrays else arguments)
        )
        if status and status not in (_RETURNED_NONE, _LEFT_FOR_PYTHON):
            _raise(status, exception[0])
        if not returns:
            return None
        values = layout.unpack_from(result)
        return values if len(values) > 1 else values[0]

    return enter
