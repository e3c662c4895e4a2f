"""All the module state on which some work depends, as the caller has it now.

Starting from the work, every global that reached code mentions is taken, and surveyed in turn. A
value that cannot be pickled, such as an open library, is borrowed from the worker's own import.
"""

import abc
import functools
import sys
from collections.abc import Iterator
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from fastde._workers.functions import mentions_of, module_shared_by
from fastde._workers.ownership import home_of, is_library, is_own, is_script, place_of
from fastde._workers.survey import Findings, is_stateless, shipping, survey

# From a module's name, by attributes (True, name) and items (False, key).
Route = tuple[str, tuple[tuple[bool, Any], ...]]

_LOOKS_UP_BY_TEXT = frozenset(["getattr", "globals", "vars", "eval", "exec", "__dict__"])
_IMPORTS_BY_TEXT = frozenset(["import_module", "__import__", "modules"])
_SCALARS = (bool, int, float, complex, str, bytes, type(None))
_CONTAINERS = (dict, list, tuple, set, frozenset)  # a pickler has no say in how these are pickled
_METHODS = (FunctionType, staticmethod, classmethod, property)
_HELD_BY_CALLABLES = {MethodType: ("__self__",), functools.partial: ("func", "args", "keywords")}
_DEEPEST = 4
_MOST_PLAIN_ITEMS = 1_000
_ADDRESSES = range(2**44, 2**48)


class Entry(NamedTuple):
    holder: ModuleType | type
    name: str
    value: Any
    borrowed: list[int]  # the ids of its parts that cannot be pickled
    has_code: bool


def is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def is_plain(value: Any, depth: int = _DEEPEST) -> bool:
    """Small data, made of numbers and texts."""
    kind = type(value)
    if kind is np.ndarray:
        return bool(value.size <= _MOST_PLAIN_ITEMS and not value.dtype.hasobject)
    if kind in (tuple, list, dict):
        parts = [*value, *value.values()] if kind is dict else value
        is_small = depth > 0 and len(value) <= _MOST_PLAIN_ITEMS
        return is_small and all(is_plain(part, depth - 1) for part in parts)
    return kind in _SCALARS or issubclass(kind, np.number)


def _parts(value: Any) -> dict[tuple[bool, Any], Any]:
    if isinstance(value, dict):
        return {(False, key): part for key, part in value.items() if is_plain(key)}
    if isinstance(value, tuple | list):
        return {(False, index): part for index, part in enumerate(value)}
    kind = type(value)
    if kind in _HELD_BY_CALLABLES:
        return {(True, name): getattr(value, name) for name in _HELD_BY_CALLABLES[kind]}
    module = sys.modules.get(kind.__module__)
    if kind is SimpleNamespace or is_own(module) or is_script(module):
        return {(True, name): part for name, part in getattr(value, "__dict__", {}).items()}
    return {}


def _class_entries(cls: type) -> Iterator[tuple[str, Any]]:
    """Not what Python or a metaclass has made."""
    is_ordinary = type(cls) in (type, abc.ABCMeta)
    for name, value in list(vars(cls).items()):
        if isinstance(value, _METHODS):
            code = getattr(getattr(value, "__func__", value), "__code__", None)
            is_generated = code is not None and code.co_filename == "<string>"
            is_wanted = not (is_generated and is_dunder(name))
        elif is_dunder(name) or name.startswith("_abc_"):
            is_wanted = False
        elif is_ordinary:
            is_wanted = not hasattr(type(value), "__get__") or callable(value)
        else:
            is_wanted = not name.startswith("_") and type(value) in _SCALARS
        if is_wanted:
            yield name, value


def _route_to(holder: ModuleType | type, name: str) -> Route:
    if isinstance(holder, ModuleType):
        return holder.__name__, ((True, name),)
    return holder.__module__, tuple(
        (True, each) for each in (*holder.__qualname__.split("."), name)
    )


def _holds_frozen_data(jitted: Any) -> bool:
    """Numba froze its globals when it was compiled, and they may have changed since."""
    function = jitted.py_func
    names = mentions_of(function.__code__).globals & function.__globals__.keys()
    read = [function.__globals__[name] for name in names]
    has_data = any(
        is_own(each) or not (callable(each) or isinstance(each, ModuleType)) for each in read
    )
    return bool(jitted.signatures) and (has_data or bool(function.__closure__))


class Dependencies:
    """`is_fresh`: the worker is a new process of ours. Any other may have a script of its own."""

    def __init__(self, work: Any, is_fresh: bool) -> None:
        self._is_fresh = is_fresh
        self.imported: dict[str, ModuleType] = {}  # the user's modules that a worker imports
        self.libraries: dict[str, ModuleType] = {}
        self.classes: dict[type, None] = {}
        self.entries: dict[tuple[int, str], Entry] = {}
        self.borrowed: dict[int, tuple[Any, Route]] = {}
        self.doubts: list[str] = []  # what may hold state that cannot be seen
        self.is_parallel = False  # whether it reaches Numba's threads
        self._names: set[str] = set()
        self._wanted: dict[ModuleType, set[str]] = {}  # the globals of the functions found
        found = survey(work)
        self._takes_all = bool(found.stuck)  # any global may be the one to borrow it from
        self._follow(found)
        while waiting := self._waiting():
            for holder, name, value in waiting:
                self._take(holder, name, value)
        self._add_submodules()

    def _waiting(self) -> list[tuple[ModuleType | type, str, Any]]:
        return [each for each in self._reached() if (id(each[0]), each[1]) not in self.entries]

    def _reached(self) -> Iterator[tuple[ModuleType | type, str, Any]]:
        for module in list(self.imported.values()):
            for name, value in list(vars(module).items()):
                is_named = self._takes_all or name in self._names
                if not is_dunder(name) and (is_named or is_plain(value)):
                    yield module, name, value
        for module, names in list(self._wanted.items()):
            for name, value in list(vars(module).items()):
                if name in names and name != "__builtins__":
                    yield module, name, value
        for cls in list(self.classes):
            yield from ((cls, name, value) for name, value in _class_entries(cls))

    def _take(self, holder: ModuleType | type, name: str, value: Any) -> None:
        if (id(holder), name) in self.entries:
            return
        is_imported = isinstance(holder, type) or holder.__name__ in self.imported
        found = survey(value, holds_resources=is_imported)
        if found.stuck and not is_imported and is_own(holder):
            self._add_module(holder)  # and this is taken again, to be borrowed
            return
        known = set(self.borrowed)
        if found.stuck and (is_imported or not self._is_fresh):
            self._borrow(value, _route_to(holder, name), is_imported, _DEEPEST)
        borrowed = [key for key in self.borrowed if key in found.stuck or key not in known]
        has_code = bool(found.functions or found.classes)
        self.entries[id(holder), name] = Entry(holder, name, value, borrowed, has_code)
        self._follow(found)

    def _borrow(self, value: Any, route: Route, holds_resources: bool, depth: int) -> set[int]:
        """Borrow the smallest parts that cannot be pickled. Returns the stuck ids in them."""
        stuck, covered = set(survey(value, holds_resources).stuck), set()
        if stuck and depth and id(value) not in stuck:
            for step, part in _parts(value).items():
                inner = (route[0], (*route[1], step))
                covered |= self._borrow(part, inner, holds_resources, depth - 1)
        is_out_of_reach = type(value) in _CONTAINERS and depth < _DEEPEST
        if stuck <= covered or is_out_of_reach:
            return covered
        self.borrowed.setdefault(id(value), (value, route))
        if not is_stateless(value):
            self._doubt(".".join([route[0], *(str(key) for _, key in route[1])]))
        return stuck

    def _doubt(self, name: str) -> None:
        self.doubts += [] if name in self.doubts else [name]
        self._takes_all = True  # what the import made may call any of the module's functions

    def _follow(self, found: Findings) -> None:
        for module in found.modules:
            self._add_module(module)
        for function in found.functions:
            self._add_function(function)
        for cls in found.classes:
            self.classes |= {base: None for base in cls.__mro__ if is_own(home_of(base))}
            for base in cls.__mro__:
                self._add_module(home_of(base))
        for jitted in found.jitted:
            self._add_jitted(jitted)
        for cached in found.cached:
            self.doubts.append(f"the cache of {getattr(cached, '__qualname__', 'a function')}")
        for thing in found.named:
            self._doubt(getattr(thing, "__name__", type(thing).__name__))

    def _add_module(self, module: Any) -> None:
        if is_own(module):
            if module.__name__ not in self.imported:
                self.entries = {
                    key: at for key, at in self.entries.items() if at.holder is not module
                }
            self.imported[module.__name__] = module
            if (place_of(module) or "").endswith((".so", ".pyd")):
                self._doubt(module.__name__)
        elif isinstance(module, ModuleType) and not is_script(module):
            name = vars(module).get("__name__", "")
            if sys.modules.get(name) is module:
                self.libraries[name] = module

    def _add_function(self, function: FunctionType) -> None:
        module, mentions = module_shared_by(function), mentions_of(function.__code__)
        if module is None or not (is_own(module) or is_script(module)):
            return
        self._names |= mentions.names
        self._wanted.setdefault(module, set()).update(mentions.globals)
        self._takes_all |= not mentions.names.isdisjoint(_LOOKS_UP_BY_TEXT)
        imports = mentions.imports
        if not mentions.names.isdisjoint(_IMPORTS_BY_TEXT):
            imports |= {name for name in mentions.names if is_own(sys.modules.get(name))}
            if "import_module" in mentions.names or "__import__" in mentions.names:
                self._doubt(f"what {function.__qualname__} imports")
        package = str(vars(module).get("__package__") or "").split(".")
        starts = [package[:length] for length in range(len(package) + 1)]  # for relative imports
        for name in imports:
            self._add_module(sys.modules.get(name.partition(".")[0]))
            for start in starts:
                self._add_module(sys.modules.get(".".join([*start, name]).strip(".")))

    def _add_jitted(self, jitted: Any) -> None:
        self.is_parallel |= shipping().is_parallel(jitted)
        home = home_of(jitted)
        if self._is_fresh and is_own(home) and shipping().has_disk_cache(jitted):
            steps = tuple((True, name) for name in jitted.__qualname__.split("."))
            self.borrowed[id(jitted)] = (jitted, (jitted.__module__, steps))  # to use that cache
            self.doubts.append(f"the jitted {jitted.__qualname__}")
        elif _holds_frozen_data(jitted):
            self.doubts.append(f"the jitted {jitted.__qualname__}")

    def _add_submodules(self) -> None:
        """Such as scipy.special, where the code holds only scipy."""
        waiting = list(self.libraries)
        while waiting:
            package = waiting.pop()
            for name in self._names & vars(self.libraries[package]).keys():
                full = f"{package}.{name}"
                if full in sys.modules and full not in self.libraries:
                    self.libraries[full] = sys.modules[full]
                    waiting.append(full)

    def in_order(self) -> list[Entry]:
        """Data first, and code as it was defined, since unpickling may run or compile some."""
        holders = {id(entry.holder): entry.holder for entry in reversed(self.entries.values())}
        keys = [(key, name) for key, holder in holders.items() for name in list(vars(holder))]
        entries = [self.entries[key] for key in keys if key in self.entries]
        kept = [entry for entry in entries if not self._stays_as_imported(entry.value)]
        return sorted(kept, key=lambda entry: entry.has_code)

    def _stays_as_imported(self, value: Any) -> bool:
        if type(value) is int:  # a foreign library's handle means nothing in another process
            return bool(self.borrowed and self.doubts) and value in _ADDRESSES
        return type(value) in _CONTAINERS and id(value) in self.borrowed

    def library_data(self) -> dict[str, dict[str, Any]]:
        """The plain public data of the libraries reached, which the caller may have set."""
        return {
            name: {
                key: value
                for key, value in list(vars(module).items())
                if not key.startswith("_") and is_plain(value)
            }
            for name, module in self.libraries.items()
            if is_library(module)
        }
