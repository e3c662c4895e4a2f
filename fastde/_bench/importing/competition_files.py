"""The competitions' files: NAME_FUNCTION_D.txt, with a line per checkpoint and a column per run."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fastde._bench.importing.runs import Run
from fastde._bench.importing.sheets import Line, Sheet, is_number, is_summary
from fastde._settings.constraints import Array
from fastde.problems._suites import SOLVED, SUITES

_NAME = re.compile(
    r"(?:(?P<label>.+?)[ _-]+)?(?:f|func|function)?(?P<function>\d+)[ _-]+(?:d|dim)?(?P<dim>\d+)d?",
    re.I | re.A,
)
_FOLDER = re.compile(r"cec[ _-]?(?P<year>2014|2017|2022)(?:-generated-(?P<instance>\d+))?", re.I)
_ROUNDING = 1e-3  # by so much a printed error may seem to rise


def is_named_so(path: Path) -> bool:
    return bool(_NAME.fullmatch(path.stem))


def suite_by_path(path: Path) -> tuple[str | None, int | None]:
    """And the instance, where the file's name or one of its two nearest folders tells."""
    for part in path.absolute().parts[:-4:-1]:
        if found := _FOLDER.search(part):
            return f"cec{found['year']}", int(found["instance"]) if found["instance"] else None
    return None, None


def _share_of_numbers(lines: list[Line]) -> float:
    counts = [sum(map(is_number, line.cells)) for line in lines]
    cells = sum(len(line.cells) for line, count in zip(lines, counts, strict=True) if count)
    return sum(counts) / cells * np.count_nonzero(counts) if cells else 0.0


def _numbers(sheet: Sheet) -> Array:
    """Without the titles above and below, and a first column of names."""
    is_data = [2 * sum(map(is_number, line.cells)) >= len(line.cells) for line in sheet.lines]
    width = max(
        (len(line.cells) for line, it in zip(sheet.lines, is_data, strict=True) if it), default=0
    )
    is_data = [
        it and 2 * len(line.cells) > width for line, it in zip(sheet.lines, is_data, strict=True)
    ]
    if not any(is_data):
        raise sheet.fault(None, "it has no table of numbers")
    for line in [each for each in sheet.lines if len(each.cells) >= max(width - 1, 2)]:
        for cell in filter(is_summary, line.cells):
            raise sheet.fault(line.number, f"{cell!r} would be taken for a run: delete it")
    lines = sheet.lines[is_data.index(True) : len(is_data) - is_data[::-1].index(True)]
    has_names = not any(is_number(line.cells[0]) for line in lines)
    has_corner = not is_number(lines[0].cells[0]) and _is_counting(lines[0].cells[1:])
    lines = lines[1:] if has_corner and len(lines) > 1 else lines
    sheet.check_decimal_marks(cell for line in lines for cell in line.cells)
    for line in [each for each in lines if len(each.cells) != width]:
        raise sheet.fault(line.number, f"it has {len(line.cells)} cells, and others have {width}")
    return np.array([[sheet.number(n, cell) for cell in cells[has_names:]] for n, cells in lines])


def _is_counting(cells: list[str]) -> bool:
    return len(cells) > 1 and any(
        cells == [str(first + k) for k in range(len(cells))] for first in (0, 1)
    )


def _without_index(table: Array, lines: int) -> Array:
    """A first line may number the runs, and a first column may list the checkpoints."""
    if len(table) == lines + 1 and (np.diff(table[0, table.shape[1] > 2 :]) == 1).all():
        table = table[1:]
    is_index = table.shape[1] > 1 and (np.diff(table[:, 0][: lines - (lines > 14)]) > 0).all()
    return table[:, 1:] if is_index else table


def _rising_runs(errors: Array) -> list[int]:
    floored = np.maximum(errors, SOLVED)
    return np.flatnonzero((floored[1:] > floored[:-1] * (1 + _ROUNDING)).any(0)).tolist()


def _upright(sheet: Sheet, suite: str, checkpoints: int) -> Array:
    """With a column per run. An error never rises, which tells a transposed table."""
    table, lines = _numbers(sheet), checkpoints + (suite == "cec2022")
    readings = [_without_index(each, lines) for each in (table, table.T)]
    if not (fitting := [each for each in readings if len(each) == lines]):
        shape = f"{len(table)} lines of {table.shape[1]} numbers"
        raise sheet.fault(None, f"it has {shape}, but a run of {suite} takes {lines} numbers")
    for each in fitting:
        if not _rising_runs(each[:checkpoints]):
            return each
    run = _rising_runs(fitting[0][:checkpoints])[0] + 1
    is_split = (np.nan_to_num(table[:, ::2]) % 1 == 0).all()
    hint = "; its commas may be both separators and decimal marks" if is_split else ""
    raise sheet.fault(
        None, f"the errors of run {run} rise, but each must be the least so far{hint}"
    )


def read_competition_file(path: Path, suite: str | None) -> Iterator[Run]:
    if suite is None or not suite.startswith("cec"):
        raise ValueError(f"say which CEC suite {path} is of, such as --suite cec2017")
    named, sheet = _NAME.fullmatch(path.stem), Sheet(path, _share_of_numbers)
    assert named is not None
    if all(
        len(line.cells) == 1 and re.fullmatch(r"\d+,\d+", line.cells[0]) for line in sheet.lines
    ):
        raise sheet.fault(None, "its commas may be separators or decimal marks: use decimal points")
    function, dim = int(named["function"]), int(named["dim"])
    checkpoints = len(SUITES[suite].marks(dim, 1))
    for number, column in enumerate(_upright(sheet, suite, checkpoints).T):
        errors, ends_at = column[:checkpoints], column[checkpoints:]
        if len(ends_at) and not (1 <= ends_at[0] < 1e18 and ends_at[0] % 1 == 0):
            raise sheet.fault(None, f"run {number + 1} ends with {ends_at[0]:g}, not with a count")
        yield Run(
            f"{path}, run {number + 1}",
            named["label"],
            suite,
            suite_by_path(path)[1],
            function,
            dim,
            number,
            error=float(errors[-1]),
            checkpoints=errors.tolist(),
            nfev=int(ends_at[0]) if len(ends_at) else None,
        )
