"""Friedman ranks of variants on the CEC suites.

    python benchmarks/league.py all          # every variant, for docs/evidence/quality.md
    python benchmarks/league.py ablations    # auto's parts, on generated instances: development
    python benchmarks/league.py champions    # auto and four rivals, on the official instances

Each cell is an ordinary study in --studies, so a second call only prints.
"""

import argparse
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fastde

ABLATIONS = [
    "auto[epochs=lshade]",
    "auto[epochs=lsrtde]",
    "auto[eigen_crossover=False]",
    "auto[local_search=False]",
    "auto[restarts=False]",
    "auto[scouts=False]",
]
CHAMPIONS = ["auto", "lsrtde", "rde26", "jso", "lshade-epsin"]


class Cell(NamedTuple):
    suite: str
    dim: int
    budget: str | None = None  # by default the competition's

    @property
    def title(self) -> str:
        return f"{self.suite[3:]}, D = {self.dim}" + (f", {self.budget}" if self.budget else "")


class League(NamedTuple):
    variants: list[str]
    cells: list[Cell]
    runs: int
    instance: int = 0


LEAGUES = {
    "all": League(
        fastde.variants(),
        [Cell("cec2017", dim, budget) for budget in (None, "500D") for dim in (10, 30)],
        runs=5,
    ),
    "ablations": League(
        ["auto", *ABLATIONS, "lsrtde"], [Cell("cec2017", 10), Cell("cec2017", 30)], 9, instance=1
    ),
    "champions": League(
        CHAMPIONS,
        [*(Cell("cec2017", dim) for dim in (10, 30, 50)), Cell("cec2022", 10), Cell("cec2022", 20)],
        runs=25,
    ),
}


def mean_ranks(
    variants: list[str], options: argparse.Namespace, **settings: Any
) -> list[dict[str, Any]]:
    """As Results.ranking gives them. `settings` are those of fastde.sweep."""
    options.studies.mkdir(parents=True, exist_ok=True)
    name = "league-{suite}-{dims}-{max_evals}-{instance}-{runs}".format(**settings)
    out = options.studies / f"{name}-{zlib.crc32(' '.join(sorted(variants)).encode()):08x}.db"
    labelled = {variant: variant for variant in variants}
    rows = fastde.sweep(labelled, workers=options.workers, out=out, **settings).ranking()
    return sorted(rows, key=lambda row: variants.index(row["variant"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("league", choices=LEAGUES)
    parser.add_argument("--variants", nargs="+", help="in place of the league's own")
    parser.add_argument("--studies", type=Path, default=Path(__file__).parent / "studies")
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    league, ranks, weights = LEAGUES[options.league], [], []
    variants = options.variants or league.variants
    for suite, dim, budget in league.cells:
        settings = {"suite": suite, "dims": dim, "max_evals": budget}
        rows = mean_ranks(variants, options, **settings, instance=league.instance, runs=league.runs)
        ranks.append([row["mean_rank"] for row in rows])
        weights.append(rows[0]["problems"])
    together = np.average(ranks, axis=0, weights=weights)
    print("| variant |", *(f"{cell.title} |" for cell in league.cells), "together |")
    print("|---" * (len(ranks) + 2) + "|")
    for k in np.argsort(together):
        print(f"| {variants[k]} |", *(f"{each[k]:.2f} |" for each in [*ranks, together]))


if __name__ == "__main__":
    main()
