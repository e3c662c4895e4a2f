"""Opening a parcel in a worker: import the user's modules, then give them the caller's state."""

import contextlib
import contextvars
import functools
import importlib
import io
import pickle
import pkgutil
import sys
from collections.abc import Callable
from types import MethodType, ModuleType
from typing import Any, NamedTuple

from fastde._workers.dependencies import Route, is_plain
from fastde._workers.errors import CannotBeOpened
from fastde._workers.importing import import_own, is_per_process, use_callers_files
from fastde._workers.surroundings import (
    Setup,
    Surroundings,
    adopt_process_settings,
    is_callers_machine,
    move_into,
)

_MISSING = object()


class Loan(NamedTuple):
    """A value that the worker's own import has to supply."""

    route: Route
    kind: str


class Patch(NamedTuple):
    holder: Any  # a class, or a module's globals
    name: str
    value: Any
    loans: list[int]


class Parcel(NamedTuple):
    token: str
    surroundings: Surroundings
    setup: Setup
    files: dict[str, str | None]  # of all the user's modules
    modules: dict[str, list[str]]  # to import, with the names that the caller has in them
    classes: dict[tuple[str, str], list[str]]  # likewise
    libraries: list[str]
    library_data: dict[str, dict[str, Any]]
    loans: dict[int, Loan]
    labels: list[str]  # of the patches
    body: bytes  # the pickles of the patches and then of the work, which share their objects


_lent: contextvars.ContextVar[dict[int, Any]] = contextvars.ContextVar("lent")


def globals_of(module: str) -> dict[str, Any]:
    return vars(importlib.import_module(module))


class _Lacking:
    """Stands for a loan that the import did not supply, and refuses to be used."""

    def __init__(self, kind: str) -> None:
        self._kind = kind

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        raise CannotBeOpened(f"it uses a {self._kind}, which no pickle or import can make")

    __getattr__ = __getitem__ = __bool__ = __enter__ = __exit__ = __call__


def borrowed(key: int, kind: str) -> Any:
    return _lent.get().get(key, _Lacking(kind))


def refilled(key: int, array: Any) -> Any:
    lent = _lent.get()
    mine: Any = lent.get(key)
    fits = mine is not None and (mine.shape, mine.dtype) == (array.shape, array.dtype)
    if not (fits and mine.flags.owndata and mine.flags.writeable):
        return array
    for other in [other for other, value in lent.items() if value is mine]:
        del lent[other]  # two names of one array here may be two arrays for the caller
    mine[...] = array
    return mine


def _attribute(holder: Any, name: str) -> Any:
    """Without running any of the user's code."""
    is_built_in = type(holder) in (MethodType, functools.partial)
    return getattr(holder, name) if is_built_in else vars(holder)[name]


def _fetch(loan: Loan) -> Any:
    module, steps = loan.route
    try:
        value: Any = sys.modules[module]
        for is_attribute, key in steps:
            value = _attribute(value, key) if is_attribute else value[key]
    except (AttributeError, LookupError, TypeError):
        return _MISSING
    return value if type(value).__name__ == loan.kind else _MISSING


def _put(holder: Any, name: str, value: Any) -> None:
    if isinstance(holder, dict) and value is _MISSING:
        holder.pop(name, None)
    elif isinstance(holder, dict):
        holder[name] = value
    elif value is _MISSING:
        delattr(holder, name)
    else:
        setattr(holder, name, value)


def _replace(holder: Any, name: str, value: Any, undo: contextlib.ExitStack) -> None:
    old = (holder if isinstance(holder, dict) else vars(holder)).get(name, _MISSING)
    if old is not value:
        _put(holder, name, value)
        undo.callback(_put, holder, name, old)


def _is_placeholder(value: Any) -> bool:
    return value is None or (type(value) in (dict, list, tuple, set) and not value)


def _is_workers_own(mine: Any, patch: Patch, parcel: Parcel) -> bool:
    """Whether the value that the worker has must stay."""
    setup = parcel.setup
    is_filled_in = setup.is_prepared and _is_placeholder(patch.value) and not _is_placeholder(mine)
    if mine is not _MISSING and (is_filled_in or patch.name in setup.assigned):
        return True
    return is_per_process(mine, patch.value, parcel.surroundings.process)


def _apply(patch: Patch, parcel: Parcel, undo: contextlib.ExitStack) -> None:
    holder, name, value, loans = patch
    owner = sys.modules.get(holder["__name__"]) if isinstance(holder, dict) else holder
    attributes = getattr(owner, "__dict__", {})
    mine = attributes.get(name, _MISSING)
    is_workers_own = _is_workers_own(mine, patch, parcel)
    if isinstance(holder, dict) and attributes is not holder:  # a script's, which is not imported
        holder[name] = mine if is_workers_own else value
    elif not is_workers_own and all(key in _lent.get() for key in loans):
        _replace(holder, name, value, undo)


def _remove_extras(holder: Any, names: list[str], undo: contextlib.ExitStack) -> None:
    """What the caller has deleted, or what its file has gained since the caller imported it."""
    for name in vars(holder).keys() - set(names):
        if not name.startswith("_") and not isinstance(vars(holder)[name], ModuleType):
            _replace(
                vars(holder) if isinstance(holder, ModuleType) else holder, name, _MISSING, undo
            )


def _adopt_library_data(parcel: Parcel, undo: contextlib.ExitStack) -> None:
    for module, data in parcel.library_data.items():
        namespace = getattr(sys.modules.get(module), "__dict__", {})
        for name in data.keys() - parcel.setup.assigned:
            mine, value = namespace.get(name), data[name]
            if type(mine) is type(value) is dict:  # in place, since other modules may hold it too
                for key in value:
                    _replace(mine, key, value[key], undo)
            elif not (is_plain(mine) and pickle.dumps(mine) == pickle.dumps(value)):
                _replace(namespace, name, value, undo)


def _import_all(parcel: Parcel, undo: contextlib.ExitStack) -> None:
    use_callers_files(parcel.files, undo)
    for name in parcel.modules:
        classes = [qualified for module, qualified in parcel.classes if module == name]
        try:
            import_own(name, parcel.files.get(name), classes, undo)
        except (Exception, SystemExit) as error:
            raise CannotBeOpened(f"importing {name} raised {error!r}") from error
    for name in parcel.libraries:
        with contextlib.suppress(ImportError):  # the work may not need it; else it will say so
            importlib.import_module(name)


def _load(parcel: Parcel, undo: contextlib.ExitStack) -> Any:
    found = {key: _fetch(loan) for key, loan in parcel.loans.items()}
    _lent.set({key: value for key, value in found.items() if value is not _MISSING})
    unpickler = pickle.Unpickler(io.BytesIO(parcel.body))

    def next_object(label: str) -> Any:
        try:
            return unpickler.load()
        except Exception as error:
            raise CannotBeOpened(f"unpickling {label} raised {error!r}") from error

    for label in parcel.labels:
        _apply(next_object(label), parcel, undo)
    return next_object("it")


def unpack(parcel: Parcel, undo: contextlib.ExitStack) -> Callable[[Any], Any]:
    """The work. Closing `undo` puts the process back as it was."""
    wanted, setup = parcel.surroundings, parcel.setup
    move_into(wanted, setup, undo)
    _import_all(parcel, undo)
    if is_callers_machine(wanted):  # elsewhere a library has paths and sizes of its own
        _adopt_library_data(parcel, undo)
    work: Callable[[Any], Any] = contextvars.copy_context().run(_load, parcel, undo)
    if setup.is_ours:
        for name, names in parcel.modules.items():
            _remove_extras(sys.modules[name], names, undo)
        for (module, name), names in parcel.classes.items():
            _remove_extras(pkgutil.resolve_name(f"{module}:{name}"), names, undo)
    move_into(wanted, setup, undo)  # an import may have changed the folder or a variable
    adopt_process_settings(wanted, setup, undo)
    return work
