"""Rerun a paper's tables, and print our errors beside the published ones.

    python benchmarks/reproduce.py lshade-epsin --dims 10 30
    python benchmarks/reproduce.py rusde --with-rivals --summary

Runs are kept in --studies, so a second call only prints. The package holds the tables of the five
source papers; docs/variants.md cites them. Tables of other variants come through --published.
"""

import argparse
import csv
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import fastde

HERE = Path(__file__).parent
ZERO = 1e-8
ROUNDING = 0.005
LEVEL = 0.01
# A baseline whose label in the table leaves out a setting.
FULL_SETTINGS = {"de[scale=ali-torn]": "de[scale=ali-torn,crossover=0.5]"}

Row = dict[str, str]


def verdict(errors: np.ndarray, mean: float, std: float, runs: int) -> str:
    """One-sided Welch tests, after an allowance for the table's rounding."""
    gap, allowance = errors.mean() - mean, ROUNDING * abs(mean) + ZERO
    if abs(gap) <= allowance:
        return "agree"
    ours = (abs(gap) - allowance, errors.std(ddof=1), len(errors))
    if ours[1] or std:
        test = stats.ttest_ind_from_stats(*ours, 0, std, runs, False, alternative="greater")
        if not test.pvalue < LEVEL:
            return "agree"
    return "worse" if gap > 0 else "better"


def paper_of(row: Row) -> str:
    paper, is_table, _ = row["source"].partition(" table ")
    return paper if is_table else row["algorithm"]


def our_errors(rows: list[Row], studies: Path, workers: int) -> dict[str, np.ndarray]:
    first = rows[0]
    name, variant = first["algorithm"], FULL_SETTINGS.get(first["algorithm"], first["algorithm"])
    if first["note"].startswith("population "):
        variant += f"[pop_size={first['note'].split()[1]}]"
    results = fastde.sweep(
        {name: variant},
        first["suite"],
        [int(first["dim"])],
        [int(row["function"]) for row in rows],
        runs=int(first["runs"]),
        max_evals=int(first["max_evals"]),
        workers=workers,
        out=studies / "{}-{suite}-{dim}-{algorithm}.db".format(paper_of(first), **first),
    )
    errors = defaultdict(list)
    for run in results.rows():
        errors[str(run["function"])].append(run["error"] if run["error"] >= ZERO else 0.0)
    return {function: np.array(values) for function, values in errors.items()}


def compare(rows: list[Row], errors: dict[str, np.ndarray], show: bool) -> str:
    """A row of the summary."""
    counts, named = Counter[str](), defaultdict(list)
    if show:
        print("\n{algorithm}, {suite}, D = {dim}, {runs} runs".format(**rows[0]))
        print(f"{'':4}{'published':>11}{'std':>11}{'ours':>11}{'std':>11}")
    for row in rows:
        ours, mean, std = errors[row["function"]], float(row["mean"]), float(row["std"] or 0)
        outcome = verdict(ours, mean, std, int(row["runs"]))
        counts[outcome] += 1
        named[outcome].append(f"F{row['function']}")
        if show:
            figures = "".join(f"{x:11.3e}" for x in (mean, std, ours.mean(), ours.std(ddof=1)))
            print(f"F{row['function']:3}{figures}  {outcome}")
    cells = [rows[0][key] for key in ("algorithm", "suite", "dim", "runs")]
    cells += [counts["better"], counts["agree"], counts["worse"], " ".join(named["worse"])]
    return "| " + " | ".join(map(str, cells)) + " |"


def four_bar(studies: Path, workers: int) -> None:
    published = {"rusde": 0.996, "de": 2.39, "jde": 9.01}
    out = studies / "four-bar.db"
    rows = fastde.sweep(list(published), "four-bar", None, ["six-points"], workers=workers, out=out)
    print("| variant | published mean | our mean | median | best |\n|---|---|---|---|---|")
    for variant, mean in published.items():
        ours = [row["error"] for row in rows.rows() if row["variant"] == variant]
        figures = (f"{measure(ours):.3g} |" for measure in (np.mean, np.median, np.min))
        print(f"| {variant} | {mean} |", *figures)


def chosen_tables(options: argparse.Namespace) -> list[list[Row]]:
    with options.published.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if "SUSPECT" not in row["note"]]
    tables: dict[Any, list[Row]] = defaultdict(list)
    for row in rows:
        name = row["algorithm"]
        is_own = name.startswith(options.paper) and "[" not in name
        if (
            paper_of(row) == options.paper
            and name.partition("[")[0] in fastde.variants()
            and (name in options.variants if options.variants else is_own or options.with_rivals)
            and (not options.dims or int(row["dim"]) in options.dims)
            and options.suite in (None, row["suite"])
        ):
            tables[name, row["suite"], row["dim"]].append(row)
    if not tables:
        papers = ", ".join(dict.fromkeys(map(paper_of, rows)))
        raise SystemExit(f"no such table. {options.published} has the papers: {papers}")
    return list(tables.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paper", help="lshade-epsin, fitness-f, de-fcr, deggde, rusde or four-bar")
    parser.add_argument("--dims", type=int, nargs="+")
    parser.add_argument("--suite")
    parser.add_argument("--with-rivals", action="store_true", help="its other columns too")
    parser.add_argument("--variants", nargs="+", help="only these columns")
    parser.add_argument("--summary", action="store_true", help="print only the counts")
    parser.add_argument(
        "--published", type=Path, default=HERE.parent / "fastde/_papers/published.csv"
    )
    parser.add_argument("--studies", type=Path, default=HERE / "studies")
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    options.studies.mkdir(parents=True, exist_ok=True)
    if options.paper == "four-bar":
        four_bar(options.studies, options.workers)
        return
    summary = [
        compare(rows, our_errors(rows, options.studies, options.workers), not options.summary)
        for rows in chosen_tables(options)
    ]
    print(
        "\n| variant | suite | D | runs | better | agree | worse | worse on |\n" + "|---" * 8 + "|"
    )
    print("\n".join(summary))


if __name__ == "__main__":
    main()
