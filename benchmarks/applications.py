"""Problems of kinds that neither CEC nor BBOB has: fits, clusters, noise, failures, flat steps.

    python benchmarks/applications.py auto lshade-epsin scipy

It prints the median value at the returned point. No variant was developed on these.
"""

import argparse
import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy import stats

import fastde
from budgeted import FCMAES_SOLVERS, Over, scipy_de

TIMES = np.linspace(0, 1, 101)
GRID = np.linspace(-1, 1, 41)
_rng = np.random.default_rng(0)
MIXING = np.linalg.qr(_rng.normal(size=(10, 10)))[0] * np.logspace(0, 1.5, 10)[:, None]
CENTRE = _rng.uniform(-3, 3, 10)
FEATURES = _rng.normal(size=(60, 10)) @ MIXING
LABELS = FEATURES @ CENTRE + _rng.standard_cauchy(60)


@numba.njit
def decays(x):
    """Amplitudes and rates that span six powers of ten."""
    model = x[0] * np.exp(-x[1] * TIMES) + x[2] * np.exp(-x[3] * TIMES) + x[4]
    return np.mean((model - (3e3 * np.exp(-40 * TIMES) + 20 * np.exp(-2 * TIMES) + 0.01)) ** 2)


@numba.njit
def fm_wave(x):
    angle = math.tau * TIMES
    return x[0] * np.sin(x[1] * angle + x[2] * np.sin(x[3] * angle + x[4] * np.sin(x[5] * angle)))


@numba.njit
def fm_sound(x):
    return np.sum((fm_wave(x) - fm_wave(np.array([1.0, 5.0, -1.5, 4.8, 2.0, 4.9]))) ** 2)


@numba.njit
def network(x):
    """Five tanh units fit a wave."""
    output = np.full(len(GRID), x[15])
    for unit in range(5):
        output += x[unit] * np.tanh(x[5 + unit] * GRID + x[10 + unit])
    return np.mean((output - np.sin(6 * GRID)) ** 2)


@numba.njit
def least_absolute(x):
    return np.mean(np.abs(FEATURES @ x - LABELS))


@numba.njit
def minimax(x):
    """The largest error of a polynomial of degree 7 for exp(2t)."""
    value = np.zeros(len(GRID))
    for coefficient in x:
        value = value * GRID + coefficient
    return np.max(np.abs(value - np.exp(2 * GRID)))


@numba.njit
def squared_distances(x, width):
    points = x.reshape(-1, width)
    pairs = [(i, j) for i in range(len(points)) for j in range(i)]
    return np.array([np.sum((points[i] - points[j]) ** 2) for i, j in pairs])


@numba.njit
def lennard_jones(x):
    inverse = 1 / (squared_distances(x, 3) + 1e-12) ** 3
    return np.sum(inverse * (inverse - 2))


@numba.njit
def spread_points(x):
    return -math.sqrt(squared_distances(x, 2).min())


@numba.njit
def bowl(x):
    return np.sum((MIXING @ (x - CENTRE)) ** 2)


@numba.njit
def noisy_bowl(x):
    return bowl(x) * math.exp(0.2 * np.random.normal()) + 0.01 * np.random.normal()


@numba.njit
def stepped_bowl(x):
    return np.sum(np.floor(np.abs(MIXING @ (x - CENTRE)) * 10))


@numba.njit
def failing_bowl(x):
    """NaN on three quarters of the box, which begin at the minimum."""
    return bowl(x) if x[0] >= CENTRE[0] and x[1] <= CENTRE[1] else math.nan


@numba.njit
def seed_noise(seed):
    np.random.seed(seed)


class Application(NamedTuple):
    func: Callable[[np.ndarray], float]
    bounds: Any
    without_noise: Callable[[np.ndarray], float] | None = None


LINKAGE = fastde.problems.four_bar("eighteen-points")
APPLICATIONS = {
    "fit of two decays": Application(decays, [(0, 1e4), (10, 1e3), (0, 1e3), (0, 10), (-1, 1)]),
    "fit of an FM sound": Application(fm_sound, [(-6.4, 6.35)] * 6),
    "small neural network": Application(network, [(-10, 10)] * 16),
    "least absolute deviations": Application(least_absolute, [(-10, 10)] * 10),
    "minimax polynomial": Application(minimax, [(-10, 10)] * 8),
    "Lennard-Jones, 8 atoms": Application(lennard_jones, [(-2, 2)] * 24),
    "10 points spread in a square": Application(spread_points, [(0, 1)] * 20),
    "four-bar linkage": Application(LINKAGE, LINKAGE.bounds),
    "noisy bowl": Application(noisy_bowl, [(-5, 5)] * 10, bowl),
    "bowl of flat steps": Application(stepped_bowl, [(-5, 5)] * 10),
    "bowl beside NaN": Application(failing_bowl, [(-5, 5)] * 10),
}


def by_scipy(problem: Application, budget: int, seed: int) -> np.ndarray:
    """The best point that it evaluates."""
    best, used = (math.inf, np.mean(problem.bounds, axis=1)), 0

    def counted(x: np.ndarray) -> float:
        nonlocal best, used
        value, used = problem.func(np.ascontiguousarray(x)), used + 1
        best = (value, x.copy()) if value < best[0] else best
        if used == budget:
            raise Over
        return value

    with contextlib.suppress(Over):
        scipy_de(counted, problem.bounds, budget, seed, tol=0)
    return best[1]


def final_value(solver: str, problem: Application, per_dim: int, seed: int) -> float:
    budget = per_dim * len(problem.bounds)
    seed_noise(seed)
    if solver == "scipy":
        x = by_scipy(problem, budget, seed)
    elif solver in FCMAES_SOLVERS:
        x = FCMAES_SOLVERS[solver](problem.func, problem.bounds, budget, seed)
    else:
        x = fastde.minimize(*problem[:2], variant=solver, max_evals=budget, seed=seed).x
    return float(np.nan_to_num((problem.without_noise or problem.func)(x), nan=math.inf))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "solvers", nargs="+", choices=[*fastde.variants(), "scipy", *FCMAES_SOLVERS]
    )
    parser.add_argument("--budgets", type=int, nargs="+", default=[200, 10_000], help="per D")
    parser.add_argument("--seeds", type=int, default=15)
    options = parser.parse_args()
    solvers, seeds, ranks = options.solvers, range(options.seeds), []
    print("| problem | D |", *(f"{n:,}·D: {name} |" for n in options.budgets for name in solvers))
    print("|---" * (len(options.budgets) * len(solvers) + 2) + "|")
    for title, problem in APPLICATIONS.items():
        values = [
            [[final_value(name, problem, n, seed) for seed in seeds] for name in solvers]
            for n in options.budgets
        ]
        shown = [[f"{x:.3g}" for x in row] for row in np.median(values, axis=2).round(8)]
        ranks.append(stats.rankdata(np.array(shown, float), axis=1).ravel())
        cells = (f"{x} |" for row in shown for x in row)
        print(f"| {title} | {len(problem.bounds)} |", *cells, flush=True)
    print("| mean rank | |", *(f"{rank:.2f} |" for rank in np.mean(ranks, axis=0)))


if __name__ == "__main__":
    main()
