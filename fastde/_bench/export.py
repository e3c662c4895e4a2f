"""A study's runs as CSV, JSON, or the text files that the competitions ask for."""

import csv
import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastde._bench.results import Results
from fastde._objectives.cells import as_text
from fastde.problems._suites import SOLVED, SUITES

_COLUMNS = (
    "variant", "suite", "function", "dim", "instance", "problem", "run", "seed", "error", "value",
    "nfev", "seconds", "failure",
)  # fmt: skip


def as_csv(results: Results) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    writer.writerows([as_text(row[name]) for name in _COLUMNS] for row in results.rows())
    return text.getvalue()


def as_json_value(value: Any) -> Any:
    """JSON has no inf or NaN, so those become strings."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: as_json_value(item) for name, item in value.items()}
    if isinstance(value, list):
        return [as_json_value(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def as_json(results: Results) -> str:
    rows = (
        {name: as_json_value(value) for name, value in row.items()}
        for row in results.rows(details=True)
    )
    return "[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n"


def file_names(labels: Iterable[str]) -> dict[str, str]:
    """Safe on any file system, and distinct also where letter case is not."""
    names: dict[str, str] = {}
    for label in labels:
        name = re.sub(r"[^\w=,.\[\]-]+", "-", label).strip(".-")[:60] or "unnamed"
        while name.lower() in map(str.lower, names.values()):
            name += "+"
        names[label] = name
    return names


def _competition_column(row: dict[str, Any]) -> list[float]:
    marks = SUITES[row["suite"]].marks(row["dim"], row["max_evals"])
    errors = row["curve"][np.searchsorted(row["curve"][:, 0], marks), 1]
    if np.isnan(errors).any() and row["x"] is None:
        raise ValueError(f"{row['variant']!r} was imported without checkpoints: export as csv")
    if row["suite"] == "cec2022":
        return [*np.maximum(errors, SOLVED), row["solved_at"] or row["max_evals"]]
    return list(errors)


def as_competition_files(results: Results) -> dict[str, str]:
    """By relative path: a line per checkpoint, and a column per run."""
    rows = [row for row in results.rows(details=True) if row["suite"].startswith("cec")]
    if not rows:
        raise ValueError("the competitions' format needs runs on a CEC suite, and there are none")
    if results.missing or results.failed:
        raise ValueError(
            f"the competitions' format needs every run, but {results.missing} are missing and "
            f"{results.failed} failed: run the sweep again, or export as csv"
        )
    names, columns = file_names(dict.fromkeys(row["variant"] for row in rows)), defaultdict(list)
    for row in rows:
        folder = row["suite"] + (f"-generated-{row['instance']}" if row["instance"] else "")
        path = f"{folder}/{names[row['variant']]}_{row['function']}_{row['dim']}.txt"
        columns[path].append(_competition_column(row))
    return {
        path: "".join(" ".join(f"{x:.8e}" for x in line) + "\n" for line in zip(*runs, strict=True))
        for path, runs in columns.items()
    }
