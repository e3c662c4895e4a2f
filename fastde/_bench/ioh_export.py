"""A study's runs in the format of IOHprofiler, which IOHanalyzer and iohinspector read."""

import json
from collections import defaultdict
from typing import Any

import numpy as np

from fastde._bench.export import file_names
from fastde._bench.results import Results

_FORMAT_VERSION = "0.3.3"  # the first with JSON
_HUGE = 1e300  # stands for an error that is not finite, or not known

Row = dict[str, Any]


def _finite(numbers: Any) -> Any:
    return np.nan_to_num(numbers, nan=_HUGE, posinf=_HUGE, neginf=-_HUGE)


def _course(row: Row) -> list[tuple[int, float]]:
    """The first evaluation, each stored improvement, and the last evaluation."""
    last = max(1, row["solved_at"] or row["nfev"] or row["max_evals"])
    counts, errors = row["curve"][:, 0], np.minimum.accumulate(_finite(row["curve"][:, 1]))
    is_kept = (np.diff(errors, prepend=np.inf) < 0) & (counts < last)
    earlier = zip(counts[is_kept].astype(int).tolist(), errors[is_kept].tolist(), strict=True)
    return [*earlier, (last, float(_finite(row["error"])))]


def _run_entry(row: Row) -> dict[str, Any]:
    course = _course(row)
    least = course[-1][1]
    reached_at = next(count for count, error in course if error <= least)
    x = [] if row["x"] is None else _finite(row["x"]).tolist()
    best = {"evals": reached_at, "y": least, "x": x}
    return {"instance": row["instance"], "evals": course[-1][0], "best": best}


def _data_text(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        lines += ["evaluations raw_y", *(f"{count} {error!r}" for count, error in _course(row))]
    return "\n".join(lines) + "\n"


def as_ioh_files(results: Results) -> dict[str, str]:
    """By relative path: a folder for each suite and variant. The values are errors."""
    rows = [row for row in results.rows(details=True) if row["failure"] is None]
    if not rows:
        raise ValueError("the study has no finished run to export")
    folders, files = file_names(dict.fromkeys(row["variant"] for row in rows)), {}
    named = sorted({row["function"] for row in rows if isinstance(row["function"], str)})
    grouped: dict[tuple[Any, ...], dict[int, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        grouped[row["suite"], row["variant"], row["function"]][row["dim"]].append(row)
    for (suite, label, function), by_dim in grouped.items():
        number = named.index(function) + 1 if function in named else function
        folder, scenarios = f"{suite}/{folders[label]}", []
        for dim, runs in by_dim.items():
            path = f"data_f{number}/IOHprofiler_f{number}_DIM{dim}.dat"
            files[f"{folder}/{path}"] = _data_text(runs)
            scenarios.append({"dimension": dim, "path": path, "runs": [*map(_run_entry, runs)]})
        files[f"{folder}/IOHprofiler_f{number}.json"] = json.dumps(
            {
                "version": _FORMAT_VERSION,
                "suite": suite,
                "function_id": number,
                "function_name": function if function in named else f"{suite} F{function}",
                "maximization": False,
                "algorithm": {"name": label, "info": "exported by fastde"},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": scenarios,
            }
        )
    return files
