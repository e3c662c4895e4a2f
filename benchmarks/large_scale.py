"""How good the answers are at D = 1,000. docs/evidence/large-scale.md quotes the figures.

    python benchmarks/large_scale.py records --data-dir FOLDER
    python benchmarks/large_scale.py shade-ils --data-dir FOLDER
    python benchmarks/large_scale.py cec2017
    python benchmarks/large_scale.py dimensions

The runs are kept in --studies, so an interrupted command goes on. large_scale_records.csv has the
published errors, with their sources.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import stats

import fastde
from fastde._papers.published import Published, as_published
from fastde._reproduce.verdicts import verdict

MILESTONES = (120_000, 600_000, 3_000_000)
RECORD_HOLDERS = ("shade-ils", "mos", "mlshade-spa", "cbcc-rdg3", "ccfr2-irrg")
ACKLEYS = (3, 6, 10)  # two of the record holders ran easier functions in their place
FUNCTIONS = range(1, 16)
SOLVED = 1e-8
DIMS = [125, 250, 500, 1_000, 2_000]
KINDS = {2: "separate, rugged", 7: "groups", 12: "a chain", 15: "all interact"}


def published() -> dict[tuple[str, int, int], Published]:
    with Path(__file__).with_name("large_scale_records.csv").open(encoding="utf-8") as file:
        rows = map(as_published, csv.DictReader(file))
        return {(row.algorithm, row.function, row.max_evals): row for row in rows}


def official_errors(variant: str, budget: int, options: argparse.Namespace) -> dict:
    """By function and milestone."""
    terms = {"runs": options.runs, "max_evals": budget, "data_dir": options.data_dir}
    results = fastde.sweep(
        variant, "cec2013lsgo", **terms, out=options.studies / f"lsgo-{variant}.db"
    )
    errors = defaultdict(list)
    for row in results.rows(details=True):
        for evaluations, error in row["curve"]:
            errors[row["function"], int(evaluations)].append(error)
    return errors


def show(*cells: object) -> None:
    print(
        "|",
        " | ".join(f"{each:.3g}" if isinstance(each, float) else str(each) for each in cells),
        "|",
    )


def records(options: argparse.Namespace) -> None:
    ours, rows, ranked = official_errors("auto", MILESTONES[-1], options), published(), []
    show("F", *(f"auto at {each:,}" for each in MILESTONES), *RECORD_HOLDERS)
    for function in FUNCTIONS:
        means = [np.mean(ours[function, each]) for each in MILESTONES]
        theirs = [rows[name, function, MILESTONES[-1]].mean for name in RECORD_HOLDERS]
        show(function, *means, *theirs)
        ranked += [] if function in ACKLEYS else [[means[-1], *theirs]]
    ranks = stats.rankdata(np.maximum(ranked, SOLVED), axis=1).mean(0)
    show("mean rank", "", "", *(f"{rank:.2f}" for rank in ranks))


def shade_ils(options: argparse.Namespace) -> None:
    ours, rows = official_errors("shade-ils", MILESTONES[1], options), published()
    for budget in MILESTONES[:2]:
        show(f"F, at {budget:,}", "ours", "its authors'", "verdict")
        for function in FUNCTIONS:
            errors, row = np.array(ours[function, budget]), rows["shade-ils", function, budget]
            show(function, errors.mean(), row.mean, verdict(errors, row))


def cec2017(options: argparse.Namespace) -> None:
    """On generated instance 1, with 1,000 D evaluations."""
    variants = ["auto", "auto[large_scale=false]"]
    terms = {"instance": 1, "runs": options.runs, "max_evals": "1000D"}
    results = fastde.sweep(
        variants, "cec2017", 1_000, **terms, out=options.studies / "large-2017.db"
    )
    for row in results.ranking():
        show(row["variant"], row["mean_rank"])


def dimensions(options: argparse.Namespace) -> None:
    """Draws the error and the cost on generated instance 1, with 1,000 D evaluations."""
    from matplotlib.figure import Figure

    variants, study = ["auto", "shade-ils", "lshade-epsin"], options.studies / "large-dims.db"
    terms = {"instance": 1, "runs": options.runs, "max_evals": "1000D", "out": study}
    runs = fastde.sweep(variants, "cec2013lsgo", DIMS, list(KINDS), **terms).to_frame()
    runs["cost"] = 1e6 * runs["seconds"] / runs["nfev"]
    runs["error"] = runs["error"].clip(lower=SOLVED)
    medians = runs.groupby(["function", "variant", "dim"])[["error", "cost"]].median()
    figure = Figure((10, 5), layout="constrained")
    panels = figure.subplots(2, len(KINDS), sharex=True)
    for column, (function, kind) in zip(panels.T, KINDS.items(), strict=True):
        column[0].set_title(f"F{function}: {kind}", fontsize=10)
        for axes, measure in zip(column, ("error", "cost"), strict=True):
            for variant in variants:
                axes.loglog(medians.loc[function, variant][measure], "o-", label=variant)
            axes.set_xticks(DIMS, [f"{dim:,}" for dim in DIMS], fontsize=8)
            axes.xaxis.minorticks_off()
        column[1].set(xlabel="variables", ylim=(0.1, 50))
        column[1].yaxis.set_major_formatter("{x:g}")
    panels[0, 0].set_ylabel(f"error, at least {SOLVED:g}")
    panels[1, 0].set_ylabel("µs for an evaluation")
    panels[1, 0].legend(frameon=False, loc="lower right")
    figure.savefig(Path(__file__).parents[1] / "docs/pictures/large-scale.png", dpi=100)


def main() -> None:
    commands = {"records": records, "shade-ils": shade_ils, "cec2017": cec2017}
    commands["dimensions"] = dimensions
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("command", choices=commands)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--data-dir", help="of the official large-scale suite")
    parser.add_argument("--studies", type=Path, default=Path("studies"))
    options = parser.parse_args()
    options.studies.mkdir(parents=True, exist_ok=True)
    commands[options.command](options)


if __name__ == "__main__":
    main()
