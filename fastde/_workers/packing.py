"""Packing work with all that it depends on, so that a worker computes the caller's function."""

import builtins
import io
import mmap
import sys
import uuid
from types import ModuleType
from typing import Any

import numpy as np

from fastde._workers import unpacking
from fastde._workers.dependencies import Dependencies, Entry
from fastde._workers.errors import CannotBeSent
from fastde._workers.ownership import is_own, is_script, place_of
from fastde._workers.surroundings import Setup, present_surroundings
from fastde._workers.survey import PROTOCOL, CodePickler
from fastde._workers.unpacking import Loan, Parcel, Patch
from fastde._workers.work_arrays import can_view, layout_of, owner_of, view_of

_MODULE_ATTRIBUTES = ("__name__", "__package__", "__file__", "__path__")
# A view travels with the array that it views, unless that is both large and much larger.
_SMALL_OWNER_BYTES = 2**24
_LARGEST_OWNER_RATIO = 16


class _Reduced:
    """Unpickles as a function's result, once however often it is met."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self._reduced = (function, arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced


def _reduce_array(array: Any) -> Any:
    if type(array) is np.memmap and array.mode == "r" and isinstance(array.base, mmap.mmap):
        order = "C" if array.flags.c_contiguous else "F"
        return np.memmap, (array.filename, array.dtype, "r", array.offset, array.shape, order)
    owner = owner_of(array)
    is_view = owner is not array and type(array) is type(owner) is np.ndarray and array.size
    is_affordable = owner.nbytes <= max(_SMALL_OWNER_BYTES, _LARGEST_OWNER_RATIO * array.nbytes)
    if is_view and is_affordable and can_view(owner):
        return view_of, (owner, *layout_of(array))
    return NotImplemented


class _Packer(CodePickler):
    def __init__(self, file: io.BytesIO, needs: Dependencies) -> None:
        super().__init__(file, PROTOCOL)
        self._needs = needs
        self._namespaces: dict[str, _Reduced] = {}
        self.loans = {
            key: Loan(route, type(value).__name__) for key, (value, route) in needs.borrowed.items()
        }
        self._refilled: set[int] = set()
        if self.loans:
            self._lend_arrays()

    def _lend_arrays(self) -> None:
        """What is borrowed may point into the module's arrays, so those are filled in place."""
        for holder, name, value, *_ in self._needs.entries.values():
            is_imported = holder in self._needs.imported.values()
            if is_imported and type(value) is np.ndarray and value.flags.owndata:
                self.loans[id(value)] = Loan((holder.__name__, ((True, name),)), "ndarray")
                self._refilled.add(id(value))

    def namespace_of(self, module: ModuleType) -> _Reduced:
        name = module.__name__
        if name not in self._namespaces:
            if name in self._needs.imported or not (is_own(module) or is_script(module)):
                self._namespaces[name] = _Reduced(unpacking.globals_of, name)
            else:
                known = {
                    key: vars(module)[key] for key in _MODULE_ATTRIBUTES if key in vars(module)
                }
                self._namespaces[name] = _Reduced(dict, known | {"__builtins__": builtins})
        return self._namespaces[name]

    def reducer_override(self, thing: Any) -> Any:
        if id(thing) in self._refilled:
            return unpacking.refilled, (id(thing), thing.copy("K"))
        if id(thing) in self.loans:
            return unpacking.borrowed, (id(thing), self.loans[id(thing)].kind)
        if type(thing) in (np.ndarray, np.memmap):
            return _reduce_array(thing)
        return super().reducer_override(thing)

    def dump_entry(self, entry: Entry) -> None:
        holder = entry.holder
        target = holder if isinstance(holder, type) else self.namespace_of(holder)
        loans = [key for key in entry.borrowed if key in self.loans]
        self.dump(Patch(target, entry.name, entry.value, loans))


def _label(entry: Entry) -> str:
    return f"{entry.holder.__name__}.{entry.name}"


def _own_files() -> dict[str, str | None]:
    return {name: place_of(module) for name, module in list(sys.modules.items()) if is_own(module)}


def pack(work: Any, needs: Dependencies, setup: Setup) -> Parcel:
    body, entries = io.BytesIO(), needs.in_order()
    packer = _Packer(body, needs)
    place = ""
    try:
        for entry in entries:
            place = f" (in {_label(entry)})"
            packer.dump_entry(entry)
        place = ""
        packer.dump(work)
    except Exception as error:
        raise CannotBeSent(f"{error}{place}") from error
    return Parcel(
        token=uuid.uuid4().hex,
        surroundings=present_surroundings(),
        setup=setup,
        files=_own_files(),
        modules={name: list(vars(module)) for name, module in needs.imported.items()},
        classes={(cls.__module__, cls.__qualname__): list(vars(cls)) for cls in needs.classes},
        libraries=list(needs.libraries),
        library_data=needs.library_data(),
        loans=packer.loans,
        labels=[_label(entry) for entry in entries],
        body=body.getvalue(),
    )
