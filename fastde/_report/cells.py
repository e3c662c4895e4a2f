"""A table of plain text, and how numbers are written in it."""

import math
from typing import NamedTuple

ABSENT = "n/a"


class Strong(str):
    """A cell to show in bold."""


class Table(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    is_detail: bool = False  # a page shows it only on request


def as_number(value: float) -> str:
    return ABSENT if math.isnan(value) else f"{value:.3e}" if value else "0"


def as_mean_and_spread(mean: float, spread: float) -> str:
    return f"{as_number(mean)} ({as_number(spread)})"


def as_p(value: float) -> str:
    return ABSENT if math.isnan(value) else f"{value:.3g}"
