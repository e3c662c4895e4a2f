"""Importing the user's modules in a worker, from the files that the caller has them from."""

import contextlib
import functools
import importlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_RANDOM_PART = re.compile(r"[a-z0-9_]{8,}")  # of a temporary name, with its prefix
_temporary_paths: list[str] = []
_import_depth = 0


def is_importing() -> bool:
    return _import_depth > 0


@functools.cache
def _watch_temporary_paths() -> None:
    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if _import_depth and event in ("tempfile.mkdtemp", "tempfile.mkstemp"):
            _temporary_paths.append(os.fsdecode(arguments[0]))

    sys.addaudithook(note)


def is_per_process(mine: Any, callers: Any, caller_id: int) -> bool:
    """Whether an import made these two values to keep processes apart, as a scratch folder does."""
    if type(mine) is not type(callers) or not isinstance(mine, int | str | os.PathLike):
        return False
    pattern = plain = re.escape(str(mine))
    for name in map(os.path.basename, _temporary_paths):
        pattern = pattern.replace(re.escape(name), _RANDOM_PART.sub(r"\\w+", re.escape(name)))
    pattern = re.sub(rf"(?<!\d){os.getpid()}(?!\d)", str(caller_id), pattern)
    return pattern != plain and re.fullmatch(pattern, str(callers)) is not None


class _CallersFiles:
    """A finder that comes before sys.path, on which the caller's files may no longer be."""

    def __init__(self, files: dict[str, str | None]) -> None:
        self._files = files

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        file = self._files.get(name)
        if file is None or not os.path.isfile(file):
            return None
        return importlib.util.spec_from_file_location(name, file)


def use_callers_files(files: dict[str, str | None], undo: contextlib.ExitStack) -> None:
    finder = _CallersFiles(files)
    sys.meta_path.insert(0, finder)
    undo.callback(sys.meta_path.remove, finder)
    importlib.invalidate_caches()
    for name, file in files.items():
        loaded = getattr(sys.modules.get(name), "__file__", None)
        if (
            file
            and loaded
            and os.path.isfile(file)
            and os.path.realpath(loaded) != os.path.realpath(file)
        ):
            del sys.modules[name]


@contextlib.contextmanager
def _importing() -> Iterator[None]:
    global _import_depth
    _watch_temporary_paths()
    _import_depth += 1
    try:
        yield
    finally:
        _import_depth -= 1


def _import_somewhere(name: str, file: str | None) -> None:
    """It may read a file by a relative path, in a folder that the caller has since left."""
    try:
        importlib.import_module(name)
    except OSError:
        for folder in filter(None, (os.environ.get("PWD"), os.path.dirname(file or ""))):
            with contextlib.suppress(OSError), contextlib.ExitStack() as undo:
                undo.callback(os.chdir, os.getcwd())
                os.chdir(folder)
                importlib.import_module(name)
                return
        raise


def import_own(name: str, file: str | None, classes: list[str], undo: contextlib.ExitStack) -> None:
    """A module of mere functions and data needs no import to succeed: they all get sent."""
    try:
        with _importing():
            was_loaded = name in sys.modules
            _import_somewhere(name, file)
            if was_loaded and not all(
                hasattr(sys.modules[name], each.split(".")[0]) for each in classes
            ):
                importlib.reload(sys.modules[name])
    except (Exception, SystemExit):
        if classes:
            raise
        sys.modules[name] = stand_in = ModuleType(name)
        stand_in.__file__ = file
        stand_in.__path__ = []
        undo.callback(sys.modules.pop, name, None)
