"""Is the default population the right size? Mean ranks of lshade-epsin with multiples of it.

    python benchmarks/population.py

On generated CEC 2017 functions; above D = 100, on one function of each kind.
"""

import argparse
from pathlib import Path

import fastde
from league import mean_ranks

FACTORS = {"1/3": 1 / 3, "1": 1, "3": 3, "10": 10}
SOME = [1, 4, 5, 10, 12, 21]
# The dimension, the evaluations per dimension, and the runs.
CASES = [
    (10, 200, 5), (10, 2_000, 5), (30, 200, 5), (30, 2_000, 5),
    (300, 10_000, 2), (1_000, 500, 2), (1_000, 10_000, 1), (10_000, 20, 1),
]  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=Path, default=Path(__file__).parent / "studies")
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    print("| D | budget | default size |", *(f"{name} times |" for name in FACTORS))
    print("|---" * (3 + len(FACTORS)) + "|")
    for dim, per_dim, runs in CASES:
        default = len(fastde.Optimizer([(0, 1)] * dim, max_evals=per_dim * dim).ask())
        settings = {"dims": dim, "functions": SOME if dim > 100 else None, "instance": 1}
        settings |= {"suite": "cec2017", "max_evals": per_dim * dim, "runs": runs}
        labels = [f"lshade-epsin[pop_size={round(k * default)}]" for k in FACTORS.values()]
        ranks = (f"{row['mean_rank']:.2f} |" for row in mean_ranks(labels, options, **settings))
        print(f"| {dim:,} | {per_dim:,}·D | {default:,} |", *ranks, flush=True)


if __name__ == "__main__":
    main()
