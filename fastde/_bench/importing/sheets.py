"""Text files of cells, as MATLAB, spreadsheets and people write them."""

import codecs
import csv
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

_SEPARATORS = ("\t", ";", "|", " ", ",")  # a space stands for any run of blanks
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?|inf(inity)?|nan)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SUMMARY = re.compile(
    r"(total|sum|mean|average|avg|median|std|stdev|sd|best|worst|min|max):?", re.I
)
_LARGEST_FILE = 2**29


class Line(NamedTuple):
    number: int
    cells: list[str]


def _text_of(path: Path) -> str:
    if path.stat().st_size > _LARGEST_FILE:
        raise ValueError(f"{path} is larger than {_LARGEST_FILE >> 20} MB")
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data or data.startswith((b"PK\3\4", b"MATLAB ")):
        raise ValueError(f"{path} is not a text file: save it as CSV, or unpack it")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _split(text: str, separator: str) -> list[Line]:
    """Without blank lines, and without the blank cells that end a line."""
    lines = re.split(r"\r\n|\r|\n", text.replace("\xa0", " ").replace("\x1a", ""))
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader([f"{line}\n" for line in lines], delimiter=separator, skipinitialspace=True)
    found = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            found += [Line(reader.line_num, cells)] if cells else []
    except csv.Error:  # an open quote, say, has swallowed the rest
        return []
    return found


def _plain(cell: str) -> str:
    return cell.replace("\N{MINUS SIGN}", "-")


def is_summary(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_plain(cell)))


class Sheet:
    """`merit` rates the lines that a separator gives, and the best one is used."""

    def __init__(self, path: Path, merit: Callable[[list[Line]], float]) -> None:
        self.path = path
        text = _text_of(path)
        self.lines = max((_split(text, separator) for separator in _SEPARATORS), key=merit)
        if not self.lines:
            raise ValueError(f"{path} is empty")

    def fault(self, line: int | None, text: str) -> ValueError:
        return ValueError(f"{self.path}{f', line {line}' if line else ''}: {text}")

    def check_decimal_marks(self, cells: Iterable[str]) -> None:
        """The numbers must agree on a point or a comma, and none may mark thousands."""
        numbers = [*filter(is_number, cells)]
        with_commas, with_points = ([each for each in numbers if mark in each] for mark in ",.")
        if with_commas and with_points:
            both = f"{with_commas[0]} and {with_points[0]}"
            raise self.fault(None, f"it mixes {both}: use one decimal mark, and none for thousands")
        if with_commas and all(map(_GROUPED.fullmatch, with_commas)):
            advice = "write the numbers with decimal points"
            raise self.fault(None, f"the comma in {with_commas[0]} may mark thousands: {advice}")

    def number(self, line: int, cell: str) -> float:
        if not is_number(cell):
            raise self.fault(line, f"{cell!r} is not a plain number" if cell else "a cell is empty")
        return float(re.sub("[dD]", "e", _plain(cell)).replace(",", "."))

    def whole_number(self, line: int, cell: str, name: str) -> int:
        if _GROUPED.fullmatch(cell):
            raise self.fault(line, f"write the {name} {cell} with digits only")
        if cell.isascii() and cell.isdigit() and len(cell) < 19:
            return int(cell)
        if not (is_number(cell) and 0 <= (number := self.number(line, cell)) < 1e18) or number % 1:
            raise self.fault(line, f"the {name} must be a whole number, not {cell!r}")
        return int(number)
