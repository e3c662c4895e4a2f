"""Reading the papers' figures: their final errors, and their statistics.

benchmarks/transcribe.py writes the two files. experiments/ has the citations.
"""

import csv
import functools
from collections.abc import Iterator
from importlib import resources
from typing import Any, NamedTuple


class Published(NamedTuple):
    """NaN stands for a figure that the paper does not give."""

    algorithm: str
    suite: str
    dim: int
    function: int | str
    mean: float
    std: float
    runs: int
    max_evals: int
    source: str  # such as "rusde table 2"
    note: str
    best: float
    worst: float
    median: float

    @property
    def is_suspect(self) -> bool:
        return "SUSPECT" in self.note


def _records(name: str) -> Iterator[dict[str, str]]:
    text = resources.files(__package__).joinpath(name).read_text("utf-8")
    return csv.DictReader(text.splitlines())


def as_published(row: dict[str, str]) -> Published:
    fields: dict[str, Any] = {name: row[name] for name in ("algorithm", "suite", "source", "note")}
    fields |= {name: int(row[name]) for name in ("dim", "runs", "max_evals")}
    fields |= {
        name: float(row.get(name) or "nan") for name in ("mean", "std", "best", "worst", "median")
    }
    function = row["function"]
    return Published(function=int(function) if function.isdigit() else function, **fields)


@functools.cache
def published_rows() -> tuple[Published, ...]:
    return tuple(map(as_published, _records("published.csv")))


def published_statistics(source: str, dim: int) -> dict[tuple[str, str], str]:
    """By algorithm and statistic. A tally is the first column's wins, ties and losses."""
    return {
        (row["algorithm"], row["statistic"]): row["value"]
        for row in _records("statistics.csv")
        if (row["source"], int(row["dim"])) == (source, dim)
    }
