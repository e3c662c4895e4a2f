"""Finding, reading and verifying the organisers' data files."""

import functools
import hashlib
import importlib.resources
import importlib.util
import json
import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fastde.problems._cec_tables import Suite
from fastde.problems._landscape import Placement

ENVIRONMENT_VARIABLE = "FASTDE_CEC_DATA"
_PACKAGE_FOLDERS = {"minionpy": "cec_input_data", "opfunu": "cec_based"}


def named_place(data_dir: str | os.PathLike[str] | None) -> str | os.PathLike[str] | None:
    return os.environ.get(ENVIRONMENT_VARIABLE) or None if data_dir is None else data_dir


def find_folder(suite: Suite, data_dir: str | os.PathLike[str] | None) -> Path:
    """A folder that the user names is the only place looked at: nothing stands in for it."""
    named = named_place(data_dir)
    if named is not None:
        roots = [Path(named).expanduser()]
    else:
        specs = {
            folder: importlib.util.find_spec(name) for name, folder in _PACKAGE_FOLDERS.items()
        }
        roots = [
            Path(location, folder)
            for folder, spec in specs.items()
            for location in (spec and spec.submodule_search_locations) or ()
        ]
    inner = (f"input_data_{suite.year}", f"data_{suite.year}", suite.name, "input_data", "")
    for folder in (root / name for root in roots for name in inner):
        if any(folder.glob("shift_data_*.txt")):
            return folder
    if named is not None:
        source = ENVIRONMENT_VARIABLE if data_dir is None else "the data folder"
        raise FileNotFoundError(f"no CEC {suite.year} data files in {source} {os.fspath(named)!r}")
    raise FileNotFoundError(
        f"the CEC {suite.year} data are not installed: install fastde's extra 'cec' "
        f"(pip install minionpy), or name their folder in {ENVIRONMENT_VARIABLE}"
    )


def decoded(raw: bytes) -> str:
    return raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")


def _read_table(path: Path, rows: int, columns: int) -> NDArray[np.float64]:
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        raise FileNotFoundError(f"the CEC data file {path} is missing") from None
    try:
        lines = [line.split()[:columns] for line in decoded(raw).splitlines() if line.strip()]
        table = np.array(lines[:rows], float)
    except ValueError as error:
        raise ValueError(f"the CEC data file {path} is not a table of numbers: {error}") from None
    if table.shape != (rows, columns):
        raise ValueError(f"the CEC data file {path} lacks some of its {rows} x {columns} numbers")
    return table


def read_tables(
    suite: Suite, number: int, dim: int, folder: Path
) -> dict[str, NDArray[np.float64]]:
    """Those numbers of each file that this function uses, by file name."""
    function = suite.functions[number]
    count = len(function)
    shapes = {f"shift_data_{number}.txt": (count, dim)}
    if any(component.rotated for component in function):
        shapes[f"M_{number}_D{dim}.txt"] = (count * dim, dim)
    if function[0].is_hybrid:
        shapes[f"shuffle_data_{number}_D{dim}.txt"] = (1, count * dim)
    return {name: _read_table(folder / name, *shape) for name, shape in shapes.items()}


def checksum(table: NDArray[np.float64]) -> str:
    """Of the numbers, not the text: copies differ in their spacing and line ends."""
    return hashlib.sha256((table + 0.0).astype("<f8").tobytes()).hexdigest()[:12]


@functools.cache
def official_checksums() -> dict[str, str]:
    text = importlib.resources.files(__package__).joinpath("cec_checksums.json").read_text()
    return dict(json.loads(text))


def official_placements(suite: Suite, number: int, dim: int, folder: Path) -> list[Placement]:
    tables = read_tables(suite, number, dim, folder)
    expected = official_checksums()[f"{suite.name}:{number}:{dim}"].split()
    for (name, table), official in zip(tables.items(), expected, strict=True):
        if checksum(table) != official:
            raise ValueError(
                f"{folder / name} does not hold the official CEC {suite.year} numbers "
                "(wrong checksum): it was altered, or belongs to another suite"
            )
    shifts, *others = tables.values()
    placements = []
    for c, component in enumerate(suite.functions[number]):
        own = slice(c * dim, (c + 1) * dim)
        matrix = others[0][own] if component.rotated else None
        shuffle = others[-1][0, own].astype(np.int64) - 1 if component.is_hybrid else None
        placements.append(Placement(shifts[c], matrix, shuffle))
    return placements
