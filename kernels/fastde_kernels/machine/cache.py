"""The on-disk cache of compiled kernels.

Numba's own cache sees only edits to a kernel's own file, fails where no folder is writable, and
shares an index between processes. This one is keyed on every kernel source, is optional, and keeps
one atomically written file per kernel and signature, so there is nothing to race over.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

_PACKAGE = Path(__file__).resolve().parent.parent
_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _digest_of_sources() -> str | None:
    try:
        return _digest(*(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))))
    except OSError:  # the package is being replaced
        return None


# As imported. A variant's file is read later, so `save_overload` looks whether they still stand.
_SOURCES = _digest_of_sources()


def _candidate_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _PACKAGE / "__pycache__"
    user_cache = Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    if user_cache.is_absolute():  # it stays "~/..." where there is no home folder
        yield user_cache


@functools.cache
def cache_folder() -> Path | None:
    """The first writable place for this version of the kernels, or None."""
    if _SOURCES is None or _digest_of_sources() != _SOURCES:
        return None
    prefix = f"fastde-{_digest(str(_PACKAGE))[:8]}-"
    for root in _candidate_roots():
        folder = root / (prefix + _SOURCES)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        for outdated in set(root.glob(prefix + "*")) - {folder}:
            shutil.rmtree(outdated, ignore_errors=True)
        return folder
    return None


def _is_portable(argument: types.Type) -> bool:
    """Whether a type's name means the same in every process; a user's class need not."""
    if isinstance(argument, types.Tuple | types.UniTuple):
        return all(map(_is_portable, argument))
    if isinstance(argument, types.Array | types.CPointer):
        return _is_portable(argument.dtype)
    ours = type(argument).__module__.startswith("fastde_kernels.")
    return ours or isinstance(argument, types.Number | types.Boolean)


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        folder = cache_folder()
        if folder is None or not all(map(_is_portable, signature)):
            return None
        versions = (sys.version, np.__version__, numba.__version__, llvmlite.__version__)
        flags = (numba.config.BOUNDSCHECK, int(numba.config.OPT))
        key = _digest(str(tuple(signature)), codegen.magic_tuple(), versions, flags)
        return folder / f"{self._name.removeprefix('fastde_kernels.')}-{key}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        try:
            stored = path.read_bytes() if path else b""
        except OSError:
            return None
        checksum, payload = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        try:
            compiled = CompileResult._rebuild(context, *pickle.loads(payload))
            has_code = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        except Exception:  # whatever is wrong with the entry, compiling mends it
            return None
        return compiled if has_code else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.codegen)
        if path is None or compiled.library.has_dynamic_globals:
            return
        if _digest_of_sources() != _SOURCES:
            return
        payload = dumps(compiled._reduce())
        draft = path.with_name(f"{path.name}.{os.urandom(6).hex()}")
        try:
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(path)
        except OSError:  # a full disk costs the next process a compilation, no more
            with contextlib.suppress(OSError):
                draft.unlink()
