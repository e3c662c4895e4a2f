"""Compare the variants that none of the five source papers covers with what else is known.

    python benchmarks/other_tables.py jso --published FILE --dims 30 50
    python benchmarks/other_tables.py esder-nr
    python benchmarks/other_tables.py lshade-cnepsin --runs 15

FILE has the form of fastde/_papers/published.csv. lshade-cnepsin has no table, so minionpy's port
stands in for one. The test is that of `fastde reproduce`, and the runs are kept in --studies.
"""

import argparse
import csv
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

import fastde
from fastde._papers.published import Published, as_published
from fastde._reproduce.verdicts import VERDICTS, verdict
from others import cnepsin

# From the result files of its authors' package, 2018-SWEVO-EP-SIN, on CEC 2014 at D = 30.
ESDER_MEANS = {9: 9.89, 11: 1141.0, 17: 170.0, 27: 205.9, 30: 205.2}


def row_of(suite: str, function: int, mean: float, std: float, runs: int) -> Published:
    unknown = [math.nan] * 3
    return Published("", suite, 30, function, mean, std, runs, 300_000, "", "", *unknown)


def errors_of(entry: object, rows: list[Published], out: Path) -> dict[int, np.ndarray]:
    first, errors = rows[0], defaultdict(list)
    functions = [row.function for row in rows]
    terms = {"runs": first.runs, "max_evals": first.max_evals, "out": out}
    for run in fastde.sweep([entry], first.suite, first.dim, functions, **terms).rows():
        if run["dim"] == first.dim and run["run"] < first.runs:
            errors[run["function"]].append(run["error"])
    return {function: np.array(each) for function, each in errors.items()}


def tables(options: argparse.Namespace) -> list[list[Published]]:
    if options.published:
        with options.published.open(newline="", encoding="utf-8") as file:
            rows = [as_published(row) for row in csv.DictReader(file)]
        rows = [row for row in rows if row.algorithm == options.variant and not row.is_suspect]
        rows = [row for row in rows if (row.suite, row.function) != ("cec2017", 2)]
        return [[row for row in rows if row.dim == dim] for dim in options.dims]
    if options.variant == "esder-nr":
        return [[row_of("cec2014", *pair, math.nan, 51) for pair in ESDER_MEANS.items()]]
    if options.variant != "lshade-cnepsin":
        raise SystemExit(f"{options.variant} needs --published")
    wanted = [row_of("cec2017", each, 0, 0, options.runs) for each in (1, *range(3, 31))]
    theirs = errors_of(cnepsin, wanted, options.studies / "minionpy.db")
    return [
        [
            row._replace(mean=theirs[row.function].mean(), std=theirs[row.function].std(ddof=1))
            for row in wanted
        ]
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("variant")
    parser.add_argument("--published", type=Path)
    parser.add_argument("--dims", type=int, nargs="+", default=[30], help="with --published")
    parser.add_argument("--runs", type=int, default=51, help="for lshade-cnepsin")
    parser.add_argument("--studies", type=Path, default=Path("studies"))
    options = parser.parse_args()
    options.studies.mkdir(parents=True, exist_ok=True)
    for rows in tables(options):
        ours = errors_of(options.variant, rows, options.studies / f"{options.variant}-alone.db")
        found = [verdict(ours[row.function], row) for row in rows]
        for row, each in zip(rows, found, strict=True):
            mean = ours[row.function].mean()
            print(f"F{row.function:<3} theirs {row.mean:10.4g}  ours {mean:10.4g}  {each}")
        print(f"D = {rows[0].dim}:", *(f"{found.count(each)} {each}" for each in VERDICTS))


if __name__ == "__main__":
    main()
