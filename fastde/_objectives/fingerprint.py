"""Telling whether stored work belongs to this objective, if possible without calling it."""

import functools
import hashlib
import math
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastde.problems import Problem

_DEPTH = 6


def _parts_of_function(function: types.FunctionType) -> list[Any]:
    code, cells = function.__code__, []
    for cell in function.__closure__ or ():
        try:
            cells.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            continue
    read = [function.__globals__.get(name) for name in code.co_names]
    return [code, function.__defaults__, function.__kwdefaults__, *cells, *read]


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, types.FunctionType):
        return _parts_of_function(thing)
    if isinstance(thing, types.CodeType):
        return [thing.co_code, *thing.co_names, *thing.co_consts]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, functools.partial):
        return [thing.func, *thing.args, thing.keywords]
    if isinstance(thing, tuple | list):
        return list(thing)
    if isinstance(thing, dict):
        return [*thing, *thing.values()]
    if isinstance(thing, type | types.ModuleType | types.BuiltinFunctionType | np.ufunc):
        return [thing.__name__]
    if hasattr(type(thing), "__array__"):
        return [np.asarray(thing)]
    attributes = getattr(thing, "__dict__", {})
    if "py_func" in attributes:  # jitted
        return [attributes["py_func"]]
    return [type(thing).__call__ if callable(thing) else None, attributes]


def _pieces(thing: Any, depth: int, seen: dict[int, Any]) -> Iterator[bytes]:
    yield type(thing).__name__.encode()
    if isinstance(thing, Problem):
        yield thing.name.encode()
    elif isinstance(thing, np.ndarray):
        yield repr((thing.shape, thing.dtype)).encode()
        yield b"" if thing.dtype.hasobject else thing.tobytes()
    elif isinstance(thing, int | float | complex | str | bytes | np.generic):
        yield repr(thing).encode()
    elif depth and id(thing) not in seen:
        seen[id(thing)] = thing  # held, so that no other object takes its id
        for part in _parts(thing):
            yield from _pieces(part, depth - 1, seen)


def fingerprint(*things: Any) -> str:
    """A hash of code and of the data that it can reach. It is the same in another process.

    A harmless edit changes it too, so a mismatch is settled by evaluating a stored point.
    """
    digest = hashlib.sha256()
    for piece in _pieces(things, _DEPTH, {}):
        digest.update(len(piece).to_bytes(8) + piece)
    return digest.hexdigest()[:32]


def is_same_value(stored: float, now: float) -> bool:
    """Up to the rounding by which two machines may differ."""
    return math.isclose(stored, now, rel_tol=1e-9) or (math.isnan(stored) and math.isnan(now))
