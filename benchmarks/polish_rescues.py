"""How often the drop-in's polish and SciPy's rescue a search that ended in a wrong basin.

    python benchmarks/polish_rescues.py

Both polish the same points: those ends of a hasty search that a plain local descent does not take
to the best known value.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import fastde
from constrained import DESIGNS, Design

TOLERANCE = 1e-3
HASTY = {"popsize": 2, "tol": 0.05}  # as in the test of g01 in SciPy 1.17


def concave_knapsack() -> Design:
    """Like g01, it has its minima in corners, but the middle does not lead to the best one."""
    prices = np.array([42, 44, 45, 47, 47.5])
    weights = optimize.LinearConstraint([20, 12, 11, 7, 4], -np.inf, 40)
    return Design(lambda x: prices @ x - 50 * x @ x, [(0, 1)] * 5, weights, -17)


def is_solved(design: Design, result: optimize.OptimizeResult) -> bool:
    return bool(result.fun <= design.best + TOLERANCE * abs(design.best))


def wrong_ends(design: Design, seeds: int) -> list[np.ndarray]:
    problem = {"bounds": design.bounds, "constraints": design.constraints}
    ends = []
    for seed in range(seeds):
        end = fastde.differential_evolution(design.func, **problem, **HASTY, polish=False, rng=seed)
        if not is_solved(design, optimize.minimize(design.func, end.x, method="SLSQP", **problem)):
            ends.append(end.x)
    return ends


def polished(solve: Callable[..., Any], design: Design, x: np.ndarray) -> optimize.OptimizeResult:
    problem = {"bounds": design.bounds, "constraints": design.constraints}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return solve(design.func, **problem, init=np.tile(x, (5, 1)), maxiter=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    solvers = {"fastde": fastde.differential_evolution, "scipy": optimize.differential_evolution}
    print("| problem | polish | wrong ends | rescued | evaluations each | CPU seconds each |")
    print("|---" * 6 + "|")
    for problem, design in {"g01": DESIGNS["g01"], "knapsack": concave_knapsack()}.items():
        if not (ends := wrong_ends(design, options.seeds)):
            continue
        for name, solve in solvers.items():
            start = time.process_time()
            results = [polished(solve, design, x) for x in ends]
            seconds = (time.process_time() - start) / len(ends)
            rescued = sum(is_solved(design, result) for result in results)
            calls = np.mean([result.nfev for result in results])
            print(f"| {problem} | {name} | {len(ends)} | {rescued} | {calls:.0f} | {seconds:.2f} |")


if __name__ == "__main__":
    main()
