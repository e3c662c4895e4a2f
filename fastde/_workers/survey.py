"""Finding what an object refers to, by pickling it into nothing."""

import ctypes
import functools
import io
import marshal
import pickle
import pkgutil
import sys
import threading
from dataclasses import dataclass, field
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from fastde._workers import functions
from fastde._workers.ownership import home_of, is_a_librarys, is_own, place_of_sentinel

PROTOCOL = 5
_NOTHING = (int, ())
_LOCKS = (type(threading.Lock()), type(threading.RLock()))


@dataclass
class Findings:
    functions: list[FunctionType] = field(default_factory=list)  # the user's
    classes: list[type] = field(default_factory=list)  # the user's, which an import will make
    modules: list[ModuleType] = field(default_factory=list)  # that a worker must import
    jitted: list[Any] = field(default_factory=list)
    stuck: dict[int, Any] = field(default_factory=dict)  # by id: what cannot be pickled
    cached: list[Any] = field(default_factory=list)  # the user's, whose filled cache stays here
    named: list[Any] = field(default_factory=list)  # the user's, that pickle as a mere name


def shipping() -> Any:
    """What knows jitted functions. Only call it where Numba is already imported."""
    from fastde_kernels.machine import shipping

    return shipping


def is_jitted(thing: Any) -> bool:
    return type(thing).__module__.startswith("numba.") and bool(shipping().is_jitted(thing))


def is_stateless(thing: Any) -> bool:
    """Whether it cannot bear on a function's value, though it cannot be pickled."""
    if isinstance(thing, io.IOBase):
        return thing.closed or not thing.readable()
    return isinstance(thing, _LOCKS)


class CodePickler(cloudpickle.Pickler):
    """Sends the user's functions as they are now, and not as their files would make them."""

    def namespace_of(self, module: ModuleType) -> Any:
        raise NotImplementedError

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is FunctionType and (module := functions.module_shared_by(thing)) is not None:
            return functions.reduce_function(thing, self.namespace_of(module))
        if kind is CodeType:  # with its file's name, for tracebacks
            return marshal.loads, (marshal.dumps(thing),)
        if kind is CellType:
            return functions.reduce_cell(thing)
        if kind is functions.CACHED_FUNCTION and not is_a_librarys(thing):
            return functions.reduce_cached(thing)
        if is_jitted(thing):
            return thing.__qualname__ if is_a_librarys(thing) else shipping().reduce_jitted(thing)
        if place := place_of_sentinel(thing):
            return pkgutil.resolve_name, (place,)
        if issubclass(kind, ctypes.CDLL):  # it would pickle, and then fail to load
            raise TypeError(f"cannot pickle {thing!r}")
        return super().reducer_override(thing)


class _Sink:
    def write(self, data: Any) -> None:
        pass


class _Surveyor(CodePickler):
    def __init__(self, holds_resources: bool) -> None:
        super().__init__(_Sink(), PROTOCOL, buffer_callback=lambda buffer: False)
        self._holds_resources = holds_resources
        self.found = Findings()

    def namespace_of(self, module: ModuleType) -> None:
        return None

    def _note(self, thing: Any) -> None:
        kind, found = type(thing), self.found
        if issubclass(kind, ModuleType):
            found.modules.append(thing)
        elif is_jitted(thing):
            found.jitted.append(thing)
        elif kind is FunctionType and functions.module_shared_by(thing) is not None:
            found.functions.append(thing)
        elif kind is functions.CACHED_FUNCTION and not is_a_librarys(thing):
            found.cached += [thing] if thing.cache_info().currsize else []
        is_code = kind in (FunctionType, functions.CACHED_FUNCTION) or issubclass(kind, type)
        if (is_code or is_jitted(thing)) and (home := home_of(thing)) is not None:
            found.modules.append(home)
            if issubclass(kind, type) and is_own(home):
                found.classes.append(thing)

    def _reduce(self, thing: Any) -> Any:
        reduced = super().reducer_override(thing)
        if reduced is not NotImplemented or issubclass(type(thing), type | FunctionType):
            return reduced
        if type(thing) is np.ndarray and not thing.dtype.hasobject:
            return _NOTHING
        if self._holds_resources and hasattr(type(thing), "__del__"):
            raise TypeError("a copy would release what the original holds")
        reducer = self.dispatch_table.get(type(thing))
        reduced = reducer(thing) if reducer else thing.__reduce_ex__(PROTOCOL)
        if isinstance(reduced, str):
            module = sys.modules[pickle.whichmodule(thing, reduced)]  # type: ignore[attr-defined]
            if functools.reduce(getattr, reduced.split("."), module) is not thing:
                raise TypeError("its name does not lead to it")
            self.found.modules.append(module)
            self.found.named += [thing] if is_own(module) else []
        return reduced

    def reducer_override(self, thing: Any) -> Any:
        try:
            self._note(thing)
            return self._reduce(thing)
        except Exception:
            self.found.stuck[id(thing)] = thing
            return _NOTHING


def survey(thing: Any, holds_resources: bool = False) -> Findings:
    """A function's globals are not followed. `holds_resources`: an object with __del__ is stuck."""
    surveyor = _Surveyor(holds_resources)
    try:
        surveyor.dump(thing)
    except Exception:
        surveyor.found.stuck[id(thing)] = thing
    return surveyor.found
