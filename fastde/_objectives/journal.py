"""A CSV file with a row for each evaluation. A row is one line, written in one piece."""

import csv
import io
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fastde._objectives.cells import as_text
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings
from fastde._settings.variables import label_of

_OUTCOME = ("value", "violation", "seconds", "failure")
_LONGEST_TEXT = 2_000
_TAIL_BYTES = 2**16


def _line(cells: Iterable[Any]) -> bytes:
    on_one_line = (
        " ".join(c.splitlines())[:_LONGEST_TEXT] if isinstance(c, str) else c for c in cells
    )
    text = io.StringIO()
    csv.writer(text).writerow(map(as_text, on_one_line))
    return text.getvalue().replace("\0", "").encode("utf-8", "backslashreplace")


def _cells_of(line: bytes) -> list[str]:
    return next(csv.reader([line.decode("utf-8-sig", "replace").rstrip("\r\n")[:_TAIL_BYTES]]), [])


class Journal:
    def __init__(self, path: str | os.PathLike[str], settings: Settings) -> None:
        self._path = Path(path).absolute()
        self._variables = settings.variables
        self._integers = settings.integers.tolist()
        listed = settings.domain.names or [f"x{j}" for j in range(settings.dim)]
        header = [f"{name} (variable)" if name in _OUTCOME else name for name in listed]
        self._file = self._path.open("a+b", buffering=0)
        try:
            self._begin(_line([*header, *_OUTCOME]))
        except BaseException:
            self.close()
            raise

    def _begin(self, header: bytes) -> None:
        size = self._file.seek(0, os.SEEK_END)
        if not size:
            self._file.write(header)
            return
        self._file.seek(0)
        first = self._file.read(2 * len(header) + _TAIL_BYTES).splitlines()[0]
        if _cells_of(first) != _cells_of(header):
            raise ValueError(
                f"cannot add to the journal {self._path}: its first line is not "
                f"{header.decode().strip()[:200]!r}, so it is of another problem, or was saved in "
                "another form. It was left as it is; give another path"
            )
        self._file.seek(max(0, size - _TAIL_BYTES))
        unfinished = self._file.read().rpartition(b"\n")[2]
        if unfinished:  # the machine went down within a row
            self._file.write(b'"' * (unfinished.count(b'"') % 2) + b"\r\n")

    def _cells(self, x: Array) -> list[Any]:
        cells: list[Any] = x.tolist()
        for j in self._integers:
            cells[j] = int(cells[j])
        for j, options in self._variables.choices.items() if self._variables else ():
            label = label_of(options[cells[j]], cells[j])
            cells[j] = "None" if label is None else label
        return cells

    def add(self, x: Array, value: float, violation: float, seconds: float, failure: str) -> None:
        """A full disk must not end a run that can still finish."""
        outcome = (float(value), float(violation), round(seconds, 6), failure)
        try:
            self._file.write(_line([*self._cells(x), *outcome]))
        except OSError as error:
            text = f"the journal {self._path} is missing rows: {error.strerror}"
            warnings.warn(text, RuntimeWarning, stacklevel=2)

    def close(self) -> None:
        self._file.close()
