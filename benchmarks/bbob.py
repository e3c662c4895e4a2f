"""The share of BBOB's 51 targets, from 1e2 to 1e-8, that each solver reaches.

    python benchmarks/bbob.py ablations lsrtde scipy   # instances 1 to 5: development
    python benchmarks/bbob.py all --held-out           # instances 6 to 15: the report

Each budget is an ordinary study in --studies, which `fastde report` can read.
"""

import argparse
from pathlib import Path

import numpy as np

import fastde
from league import ABLATIONS
from others import RIVALS

TARGETS = np.logspace(2, -8, 51)
GROUPS = {"all": [*fastde.variants(), *RIVALS], "ablations": ["auto", *ABLATIONS]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("solvers", nargs="+", help=f"variants, {', '.join([*RIVALS, *GROUPS])}")
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--runs", type=int, help="so many of the instances")
    parser.add_argument("--dims", type=int, nargs="+", default=[5, 20])
    parser.add_argument("--budgets", nargs="+", default=["200D", "2000D", "10000D"])
    parser.add_argument("--studies", type=Path, default=Path(__file__).parent / "studies")
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    options.studies.mkdir(parents=True, exist_ok=True)
    names = [name for given in options.solvers for name in GROUPS.get(given, [given])]
    instance, runs = (6, 10) if options.held_out else (1, 5)
    columns = {}
    for budget in options.budgets:
        frame = fastde.sweep(
            {name: RIVALS.get(name, name) for name in names},
            "bbob",
            options.dims,
            instance=instance,
            runs=options.runs or runs,
            max_evals=budget,
            workers=options.workers,
            out=options.studies / f"bbob-{budget}-from-{instance}.db",
        ).to_frame()
        frame["share"] = (frame.error.to_numpy(float)[:, None] <= TARGETS).mean(1)
        for dim in options.dims:
            columns[dim, budget] = frame[frame.dim == dim].groupby("variant").share.mean()
    cells = sorted(columns, key=lambda cell: cell[0])
    shares = {name: [columns[cell][name] for cell in cells] for name in names}
    print("| solver |", *(f"D = {dim}, {budget} |" for dim, budget in cells), "mean |")
    print("|---" * (len(cells) + 2) + "|")
    for name, row in sorted(shares.items(), key=lambda item: -sum(item[1])):
        print(f"| {name} |", *(f"{share:.3f} |" for share in [*row, np.mean(row)]))


if __name__ == "__main__":
    main()
