"""How often each solver reaches the least residual of a generated curve fit.

    python benchmarks/fits.py auto biteopt fcmaes              # the development families
    python benchmarks/fits.py auto biteopt fcmaes --held-out   # the report

Each box runs from 0 to ten times a rough guess, and the budget is 10,000 D. The rivals need
`pip install --group peers`.
"""

import argparse
import functools
import math
import zlib
from collections.abc import Callable
from typing import NamedTuple

import loky
import numpy as np
from scipy import optimize

import curves
import fastde
from budgeted import FCMAES_SOLVERS

FAMILIES = curves.DEVELOPMENT | curves.HELD_OUT
TOLERANCE = 1e-6  # of the least residual
ABLATIONS = {"auto, no scouts": {"scouts": False}, "auto, no scales": {"scales": False}}


class Fit(NamedTuple):
    loss: Callable[..., float]
    data: tuple[np.ndarray, np.ndarray]
    bounds: np.ndarray
    residual_near_truth: float


def make_fit(family: str, instance: int) -> Fit:
    """Odd instances have guesses up to 5 times too large, and even ones up to 150 times."""
    model, times, typical = FAMILIES[family]
    random = np.random.default_rng([zlib.crc32(family.encode()), instance])
    truth = typical * random.lognormal(0, 0.12, len(typical))
    curve = lambda p: np.array([model(p, t) for t in times])  # noqa: E731
    noise = 10 ** random.uniform(-3.5, -1.5) * curve(truth).std()
    observed = curve(truth) + random.normal(0, noise, len(times))
    guess = truth * 10 ** random.uniform(-0.5, 0.7 if instance % 2 else 2.2, len(truth))
    bounds = np.sort([0 * guess, 10 * guess], axis=0)
    polished = optimize.least_squares(
        lambda p: curve(p) - observed, truth, "3-point", bounds, x_scale=abs(truth), ftol=1e-15
    )
    return Fit(curves.loss_of(model), (times, observed), bounds.T, 2 * polished.cost)


def residual_of(solver: str, fit: Fit, budget: int, seed: int) -> float:
    if solver in FCMAES_SOLVERS:
        x = FCMAES_SOLVERS[solver](lambda x: fit.loss(x, *fit.data), fit.bounds, budget, seed)
    else:
        settings = {"variant": solver.split(",")[0], "options": ABLATIONS.get(solver)}
        settings |= {"max_evals": budget, "seed": seed}
        x = fastde.minimize(fit.loss, fit.bounds, fit.data, **settings).x
    return float(np.nan_to_num(fit.loss(x, *fit.data), nan=math.inf))


def solved_runs(family: str, options: argparse.Namespace) -> np.ndarray:
    """By solver. The least residual is the least that anyone has found, or that near the truth."""
    solved = np.zeros(len(options.solvers), int)
    for instance in range(1, options.instances + 1):
        fit = make_fit(family, instance)
        budget, seeds = options.budget * len(fit.bounds), range(options.seeds)
        found = np.array(
            [[residual_of(name, fit, budget, seed) for seed in seeds] for name in options.solvers]
        )
        least = min(fit.residual_near_truth, found.min())
        solved += (found <= least * (1 + TOLERANCE)).sum(1)
    return solved


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "solvers", nargs="+", choices=[*fastde.variants(), *ABLATIONS, *FCMAES_SOLVERS]
    )
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--instances", type=int, default=4, help="of each family")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--budget", type=int, default=10_000, help="per D")
    options = parser.parse_args()
    families = list(curves.HELD_OUT if options.held_out else curves.DEVELOPMENT)
    runs = options.instances * options.seeds
    print(f"| family, {runs} runs | D |", *(f"{name} |" for name in options.solvers))
    print("|---" * (len(options.solvers) + 2) + "|")
    rows = loky.get_reusable_executor().map(
        functools.partial(solved_runs, options=options), families
    )
    total = np.zeros(len(options.solvers), int)
    for family, row in zip(families, rows, strict=True):
        print(
            f"| {family} | {len(FAMILIES[family].typical)} |", *(f"{n} |" for n in row), flush=True
        )
        total += row
    print(f"| all {runs * len(families)} runs | |", *(f"{n} |" for n in total))


if __name__ == "__main__":
    main()
