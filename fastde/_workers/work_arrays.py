"""Copies of the arrays in `args`, so that threads do not write into each other's."""

import copy
import threading
import types
from typing import Any

import numpy as np
from numpy.typing import NDArray

_DEEPEST = 4  # containers within containers
_NEVER_COPIED = (np.generic, str, int, float, type, types.ModuleType, types.FunctionType)


def owner_of(array: NDArray[Any]) -> NDArray[Any]:
    """The array whose memory this one views."""
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


def can_view(owner: NDArray[Any]) -> bool:
    return owner.flags.forc and not owner.dtype.hasobject


def layout_of(view: NDArray[Any]) -> tuple[Any, ...]:
    """The arguments of `view_of` after the owner."""
    offset = view.ctypes.data - owner_of(view).ctypes.data
    return view.shape, view.dtype, offset, view.strides


def view_of(owner: NDArray[Any], shape: Any, dtype: Any, offset: int, strides: Any) -> NDArray[Any]:
    return np.ndarray(shape, dtype, owner.ravel("K").view(np.uint8), offset, strides)


class Copier:
    """Copies writable arrays and data frames, and whatever holds them. Views stay views."""

    def __init__(self) -> None:
        self._copies: dict[int, Any] = {}
        self.bytes_copied = 0

    def __call__(self, thing: Any, depth: int = _DEEPEST) -> Any:
        if id(thing) not in self._copies:
            self._copies[id(thing)] = self._copy_of(thing, depth)
        return self._copies[id(thing)]

    def _copy_of(self, thing: Any, depth: int) -> Any:
        if isinstance(thing, np.ndarray):
            return self._copy_of_array(thing)
        if isinstance(thing, _NEVER_COPIED):
            return thing
        if hasattr(type(thing), "__array__") and hasattr(type(thing), "copy"):
            return thing.copy()
        return self._copy_of_holder(thing, depth - 1) if depth else thing

    def _copy_of_array(self, array: NDArray[Any]) -> NDArray[Any]:
        if not array.flags.writeable or not array.size:
            return array
        owner = owner_of(array)
        if owner is not array and type(array) is np.ndarray and can_view(owner):
            return view_of(self(owner), *layout_of(array))
        self.bytes_copied += array.nbytes
        return array.copy("K")

    def _copy_of_holder(self, holder: Any, depth: int) -> Any:
        if isinstance(holder, tuple | list):
            parts = dict(enumerate(holder))
        else:
            parts = dict(holder if isinstance(holder, dict) else getattr(holder, "__dict__", {}))
        copies = {key: self(part, depth) for key, part in parts.items()}
        if all(copies[key] is part for key, part in parts.items()):
            return holder
        if isinstance(holder, tuple):
            return tuple.__new__(type(holder), copies.values())
        twin = copy.copy(holder)
        entries = twin if isinstance(twin, list | dict) else vars(twin)
        for key, part in copies.items():
            entries[key] = part
        return twin


class ArgsByThread:
    """The first thread to ask gets the args themselves, and each other its own copy."""

    def __init__(self, args: Any) -> None:
        self._args = args
        self._by_thread: dict[int, Any] = {}
        self._lock = threading.Lock()

    def get(self) -> Any:
        thread = threading.get_ident()
        with self._lock:
            if thread not in self._by_thread:
                self._by_thread[thread] = Copier()(self._args) if self._by_thread else self._args
            return self._by_thread[thread]

    def __reduce__(self) -> tuple[Any, ...]:
        return ArgsByThread, (self._args,)
