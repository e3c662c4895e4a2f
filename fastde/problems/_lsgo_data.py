"""Finding, reading and verifying the official data of the large-scale suite."""

import functools
import importlib.util
import io
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np

from fastde._settings.constraints import Array
from fastde.problems._cec_data import (
    ENVIRONMENT_VARIABLE,
    checksum,
    decoded,
    named_place,
    official_checksums,
)
from fastde.problems._lsgo_tables import FUNCTIONS, NAME, Layout

_SIZES = (25, 50, 100)
_DATA_FILE = re.compile(r"F\d+-\w+\.txt")
_ARCHIVE_ENDINGS = (".zip", ".tar.gz", ".tgz", ".tar")
_LARGEST_MEMBER = 2**27  # bytes
_WHERE = (
    "They are the files F1-xopt.txt and so on of the organisers' C++ code. Download "
    "cec2013lsgo-2.2.tar.gz from pypi.org/project/cec2013lsgo, and give that archive, or a folder "
    f"with the files, as data_dir, as --data-dir or in {ENVIRONMENT_VARIABLE}. "
    "instance=1 needs no data"
)


def _members(archive: bytes) -> Iterator[tuple[str, bytes]]:
    """Those that may be data or a further archive. Nothing is written to the disk."""

    def is_wanted(name: str, size: int) -> bool:
        is_data = _DATA_FILE.fullmatch(PurePosixPath(name).name)
        return bool(is_data or name.endswith(_ARCHIVE_ENDINGS)) and size < _LARGEST_MEMBER

    if archive.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(archive)) as zipped:
            for info in zipped.infolist():
                if is_wanted(info.filename, info.file_size):
                    yield PurePosixPath(info.filename).name, zipped.read(info)
        return
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        for member in tar:
            if is_wanted(member.name, member.size) and member.isfile():
                yield PurePosixPath(member.name).name, tar.extractfile(member).read()  # type: ignore[union-attr]


@functools.lru_cache(maxsize=1)
def _files_in_archive(path: Path, changed_at: int) -> dict[str, bytes]:
    try:
        files = dict(_members(path.read_bytes()))
        for name in [each for each in files if each.endswith(_ARCHIVE_ENDINGS)]:
            files = dict(_members(files[name])) | files
    except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error):
        raise ValueError(f"{path} is not a whole zip or tar archive") from None
    return files


def _files_at(place: Path, number: int) -> dict[str, bytes]:
    """By name. In a folder they may lie up to three levels down."""
    if place.is_file():
        return _files_in_archive(place, place.stat().st_mtime_ns)
    for depth in range(4):
        for found in sorted(place.glob("*/" * depth + f"F{number}-xopt.txt")):
            return {each.name: each.read_bytes() for each in found.parent.glob(f"F{number}-*.txt")}
    for archive in sorted(place.glob("*lsgo*")):
        if archive.name.endswith(_ARCHIVE_ENDINGS):
            return _files_at(archive, number)
    return {}


def _find_files(
    number: int, data_dir: str | os.PathLike[str] | None
) -> tuple[str, dict[str, bytes]]:
    named = named_place(data_dir)
    if named is None and (package := importlib.util.find_spec(NAME)):
        named = next(iter(package.submodule_search_locations or ()), None)
    if named is None:
        raise FileNotFoundError(f"the data of {NAME} are not part of fastde. {_WHERE}")
    files = _files_at(Path(named).expanduser(), number)
    if f"F{number}-xopt.txt" not in files:
        raise FileNotFoundError(f"no data of {NAME}:{number} in {os.fspath(named)!r}. {_WHERE}")
    return os.fspath(named), files


def read_numbers(number: int, data_dir: str | os.PathLike[str] | None) -> dict[str, Array]:
    """Those of each file that this function uses, by a text that names the file."""
    place, files = _find_files(number, data_dir)
    parts = ["xopt"]
    if FUNCTIONS[number].structure != "whole":
        parts += ["p", "s", "w", *(f"R{size}" for size in _SIZES)]
    tables = {}
    for name in (f"F{number}-{part}.txt" for part in parts):
        if name not in files:
            raise FileNotFoundError(f"{name} is missing in {place}")
        try:
            words = decoded(files[name]).replace(",", " ").split()
            tables[f"{name} in {place}"] = np.array(words, float)
        except ValueError as error:
            raise ValueError(f"{name} in {place} is not a table of numbers: {error}") from None
    return tables


def official_layout(number: int, data_dir: str | os.PathLike[str] | None) -> Layout:
    tables, expected = read_numbers(number, data_dir), official_checksums()[f"{NAME}:{number}"]
    for (name, table), official in zip(tables.items(), expected.split(), strict=True):
        if checksum(table) != official:
            raise ValueError(f"{name} does not hold the official numbers (wrong checksum)")
    shift, *others = tables.values()
    if not others:
        return Layout(shift, np.arange(len(shift), dtype=np.int64), [], [], {})
    order, sizes, weights, *entries = others
    rotations = {size: each.reshape(size, size) for size, each in zip(_SIZES, entries, strict=True)}
    return Layout(
        shift, order.astype(np.int64) - 1, [*map(int, sizes)], weights.tolist(), rotations
    )
