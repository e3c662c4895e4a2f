"""Pickling a function with its present code, so that it shares its module's globals again."""

import contextlib
import dis
import functools
import sys
from collections.abc import Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from fastde._workers.ownership import is_own, is_script

_GLOBAL_OPERATIONS = ("LOAD_GLOBAL", "STORE_GLOBAL", "DELETE_GLOBAL", "LOAD_NAME")
_ATTRIBUTES = ("__defaults__", "__kwdefaults__", "__qualname__", "__module__", "__doc__")
CACHED_FUNCTION = type(functools.cache(int))


class Mentions(NamedTuple):
    """What some code, with the code nested in it, refers to."""

    names: frozenset[str]  # globals, attributes, and texts that could be either
    globals: frozenset[str]
    imports: frozenset[str]
    assigned: frozenset[str]  # globals and attributes


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@functools.lru_cache(maxsize=4096)
def mentions_of(code: CodeType) -> Mentions:
    codes = list(_nested(code))
    steps = [step for each in codes for step in dis.get_instructions(each)]
    names = (name for each in codes for name in (*each.co_names, *each.co_consts))
    return Mentions(
        frozenset(name for name in names if isinstance(name, str)),
        frozenset(step.argval for step in steps if step.opname in _GLOBAL_OPERATIONS),
        frozenset(step.argval for step in steps if step.opname == "IMPORT_NAME"),
        frozenset(step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_ATTR")),
    )


def module_shared_by(function: FunctionType) -> ModuleType | None:
    """The module of its globals, if it is the user's function, or a library's wrapper of one."""
    module = sys.modules.get(str(function.__globals__.get("__name__")))
    if getattr(module, "__dict__", None) is not function.__globals__:
        return None
    is_users = is_script(module) or is_own(module) or is_own(sys.modules.get(function.__module__))
    return module if is_users else None


def _new_function(code: CodeType, namespace: dict[str, Any], name: str, cells: Any) -> FunctionType:
    return FunctionType(code, namespace, name, None, cells)


def _set_attributes(thing: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(thing, name, value)


def reduce_function(function: FunctionType, namespace: Any) -> tuple[Any, ...]:
    """`namespace` is anything that unpickles as the function's globals."""
    attributes = {name: getattr(function, name) for name in _ATTRIBUTES} | vars(function)
    with contextlib.suppress(NameError):  # from Python 3.14 they are evaluated only now
        attributes["__annotations__"] = function.__annotations__
    parts = (function.__code__, namespace, function.__name__, function.__closure__)
    return _new_function, parts, attributes, None, None, _set_attributes


def _new_cell() -> CellType:
    return CellType()


def reduce_cell(cell: CellType) -> tuple[Any, ...]:
    """Closures that share a variable go on sharing it."""
    try:
        attributes = {"cell_contents": cell.cell_contents}
    except ValueError:  # not assigned yet
        attributes = {}
    return _new_cell, (), attributes, None, None, _set_attributes


def _new_cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def reduce_cached(cached: Any) -> tuple[Any, ...]:
    """With an empty cache: what an import has put into it may rest on other data."""
    return _new_cached, (cached.__wrapped__, cached.cache_parameters())
