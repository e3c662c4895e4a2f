"""Compiled code on disk: the bitcode in the package, and a cache of machine code.

Both are tied to every kernel source. Each kernel has one file with a checksum, which is written
atomically, so there is nothing to race over. A file that is missing or unsound counts as absent.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fastde_kernels.machine.processor import is_checking_indices, llvm_release, this_processor

_PACKAGE = Path(__file__).resolve().parent.parent
_CHECKSUM_SIZE = hashlib.sha256().digest_size
_BITCODE_FOLDER = "machine/bitcode"  # in the package; see wheel_building.py


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _digest_of_sources() -> str | None:
    """The same on every system, whatever order it gives to paths."""
    try:
        sources = [hashlib.sha256(path.read_bytes()).digest() for path in _PACKAGE.rglob("*.py")]
    except OSError:  # the package is being replaced
        return None
    return _digest(*sorted(sources))


# As imported. A variant's file is read later, so a writer looks whether they still stand.
_SOURCES = _digest_of_sources()


def _checksum(name: str, payload: bytes) -> bytes:
    return hashlib.sha256(f"{_SOURCES} {name} ".encode() + payload).digest()


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, payload = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
    return payload if checksum == _checksum(path.name, payload) else None


def _write(path: Path, payload: bytes) -> None:
    draft = path.with_name(f"{path.name}.{os.urandom(6).hex()}")
    try:
        draft.write_bytes(_checksum(path.name, payload) + payload)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _short(name: str) -> str:
    return name.removeprefix("fastde_kernels.")


def write_bitcode(folder: Path, name: str, bitcode: bytes) -> None:
    _write(folder / f"{_short(name)}.bc", bytes([llvm_release()]) + bitcode)


def read_bitcode(name: str) -> bytes | None:
    """LLVM reads the bitcode of its own release and of older ones."""
    stored = _read(_PACKAGE / _BITCODE_FOLDER / f"{_short(name)}.bc")
    if not stored or stored[0] > llvm_release() or is_checking_indices():
        return None
    return stored[1:]


def _candidate_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    yield _PACKAGE / "__pycache__"
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    user_cache = Path(os.path.expanduser(os.environ.get(variable) or usual), "fastde")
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


def _cached_path(name: str) -> Path | None:
    folder = cache_folder()
    return folder and folder / f"{_short(name)}-{_digest(this_processor(), is_checking_indices())}"


def read_machine_code(name: str) -> bytes | None:
    path = _cached_path(name)
    return _read(path) if path else None


def write_machine_code(name: str, code: bytes) -> None:
    if (path := _cached_path(name)) and _digest_of_sources() == _SOURCES:
        with contextlib.suppress(OSError):  # a full disk costs the next process some time, no more
            _write(path, code)
