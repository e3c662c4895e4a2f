"""The share of BBOB's 51 targets, from 1e2 to 1e-8, that each solver reaches.

    python benchmarks/bbob.py ablations lsrtde scipy   # instances 1 to 5: development
    python benchmarks/bbob.py all --held-out           # instances 6 to 15: the report

It needs the packages ioh and, for those rivals, cma and minionpy. Results are kept in --studies.
"""

import argparse
import contextlib
import functools
import itertools
import json
import warnings
from collections.abc import Callable
from pathlib import Path

import ioh
import loky
import numpy as np

import fastde
from budgeted import Over, scipy_de

TARGETS = np.logspace(2, -8, 51)
FUNCTIONS, DEVELOPMENT, HELD_OUT = range(1, 25), range(1, 6), range(6, 16)


class Counted:
    """A BBOB problem that gives every solver the same budget, and notes its best error."""

    def __init__(self, function: int, instance: int, dim: int, budget: int) -> None:
        self._problem = ioh.get_problem(function, instance, dim)
        self.dim, self.budget, self.bounds = dim, budget, [(-5.0, 5.0)] * dim
        self.used, self.error, self._optimum = 0, np.inf, self._problem.optimum.y

    def many(self, points: np.ndarray) -> list[float]:
        values = self._problem(np.asarray(points)[: self.budget - self.used].tolist())
        self.used += len(values)
        self.error = min(self.error, min(values) - self._optimum)
        if self.used == self.budget or self.error <= TARGETS[-1]:
            raise Over
        return list(values)

    def one(self, x: np.ndarray) -> float:
        return self.many(x[None])[0]


def scipy(problem: Counted, seed: int, **settings: float) -> None:
    scipy_de(problem.one, problem.bounds, problem.budget, seed, **settings)


def pycma(problem: Counted, seed: int) -> None:
    """IPOP: each restart doubles the population."""
    with warnings.catch_warnings(action="ignore"):
        import cma

        rng = np.random.default_rng(seed)
        settings = {"bounds": [-5, 5], "seed": seed, "verbose": -9, "maxfevals": problem.budget}
        start = lambda: rng.uniform(-4, 4, problem.dim)  # noqa: E731
        cma.fmin2(None, start, 2.0, settings, restarts=20, parallel_objective=problem.many)


def arrde(problem: Counted, seed: int) -> None:
    import minionpy

    try:
        minionpy.ARRDE(problem.many, problem.bounds, maxevals=problem.budget, seed=seed).optimize()
    except RuntimeError as error:  # it wraps any exception
        if not str(error).startswith(Over.__name__):
            raise


RIVALS: dict[str, Callable[[Counted, int], None]] = {
    "scipy": scipy,
    "scipy, tol=0": lambda problem, seed: scipy(problem, seed, tol=0),
    "pycma": pycma,
    "arrde": arrde,
}
ABLATIONS = {
    "auto, L-SHADE epochs only": {"epochs": "lshade"},
    "auto, L-SRTDE epochs only": {"epochs": "lsrtde"},
    "auto, no eigen crossover": {"eigen_crossover": False},
    "auto, no local search": {"local_search": False},
    "auto, no restarts": {"restarts": False},
    "auto, no scouts": {"scouts": False},
}
GROUPS = {"all": [*fastde.variants(), *RIVALS], "ablations": ["auto", *ABLATIONS]}


def final_errors(
    solver: str, function: int, dim: int, per_dim: int, instances: range
) -> list[float]:
    errors = []
    for instance in instances:
        problem, seed = Counted(function, instance, dim, per_dim * dim), 100 * function + instance
        with contextlib.suppress(Over):
            if solver in RIVALS:
                RIVALS[solver](problem, seed)
            else:
                settings = {"variant": solver.split(",")[0], "options": ABLATIONS.get(solver)}
                settings |= {"max_evals": problem.budget, "seed": seed}
                fastde.minimize(problem.many, problem.bounds, batch=True, **settings)
        errors.append(problem.error)
    return errors


def share_reached(solver: str, dim: int, per_dim: int, options: argparse.Namespace) -> float:
    """Each function is saved as it ends: a rival's cell can take an hour."""
    instances = HELD_OUT if options.held_out else DEVELOPMENT
    path = options.studies / f"bbob-{solver}-{dim}-{per_dim}-from-{instances[0]}.json"
    errors = json.loads(path.read_text()) if path.exists() else []
    each = map if options.workers == 1 else loky.get_reusable_executor(options.workers).map
    run = functools.partial(final_errors, solver, dim=dim, per_dim=per_dim, instances=instances)
    for of_function in each(run, FUNCTIONS[len(errors) :]):
        errors.append(of_function)
        path.write_text(json.dumps(errors))
    return float(np.mean(np.array(errors)[..., None] <= TARGETS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("solvers", nargs="+", choices=[*GROUPS, *GROUPS["all"]])
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--dims", type=int, nargs="+", default=[5, 20])
    parser.add_argument(
        "--budgets", type=int, nargs="+", default=[200, 2_000, 10_000], help="per D"
    )
    parser.add_argument("--studies", type=Path, default=Path(__file__).parent / "studies")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    options.studies.mkdir(parents=True, exist_ok=True)
    solvers = [name for given in options.solvers for name in GROUPS.get(given, [given])]
    cells = list(itertools.product(options.dims, options.budgets))
    shares = {name: [share_reached(name, *cell, options) for cell in cells] for name in solvers}
    print("| solver |", *(f"D = {dim}, {per_dim:,}·D |" for dim, per_dim in cells), "mean |")
    print("|---" * (len(cells) + 2) + "|")
    for name, row in sorted(shares.items(), key=lambda item: -sum(item[1])):
        print(f"| {name} |", *(f"{share:.3f} |" for share in [*row, np.mean(row)]))


if __name__ == "__main__":
    main()
