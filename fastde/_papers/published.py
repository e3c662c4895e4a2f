"""Reading published.csv, which holds the papers' tables of final errors."""

import csv
from importlib import resources
from typing import NamedTuple


class Published(NamedTuple):
    algorithm: str
    suite: str
    dim: int
    function: int
    mean: float
    std: float  # NaN where the paper's is missing or misprinted
    runs: int
    max_evals: int
    source: str  # such as "rusde table 2"


def published_rows() -> list[Published]:
    text = resources.files(__package__).joinpath("published.csv").read_text("utf-8")
    return [
        Published(
            algorithm=row["algorithm"],
            suite=row["suite"],
            mean=float(row["mean"]),
            std=float(row["std"] or "nan"),
            source=row["source"],
            **{name: int(row[name]) for name in ("dim", "function", "runs", "max_evals")},
        )
        for row in csv.DictReader(text.splitlines())
    ]
