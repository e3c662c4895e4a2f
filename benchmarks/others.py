"""Other libraries' optimisers, as algorithms for fastde.sweep. Each needs its package."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from budgeted import scipy_de

Objective = Callable[[Any], Any]


def scipy(f: Objective, bounds: np.ndarray, max_evals: int, seed: int) -> None:
    scipy_de(f, bounds, max_evals, seed)


def pycma(f: Objective, bounds: np.ndarray, max_evals: int, seed: int) -> None:
    """IPOP: each restart doubles the population."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

        random, (low, high) = np.random.default_rng(seed), bounds.T
        settings = {"bounds": [low, high], "seed": seed, "verbose": -9}
        margin = 0.1 * (high - low)
        cma.fmin2(
            None,
            lambda: random.uniform(low + margin, high - margin),
            2 * margin.mean(),
            settings,
            restarts=20,
            parallel_objective=lambda points: list(f(points)),
        )


def arrde(f: Objective, bounds: np.ndarray, max_evals: int, seed: int) -> None:
    import minionpy

    box = [*map(tuple, bounds)]
    minionpy.ARRDE(lambda rows: list(f(rows)), box, maxevals=max_evals, seed=seed).optimize()


def cnepsin(f: Objective, bounds: np.ndarray, max_evals: int, seed: int) -> None:
    """With the authors' population, and no stop on convergence."""
    import minionpy

    box, options = [*map(tuple, bounds)], {"population_size": 18 * len(bounds), "x_tol": 0.0}
    minionpy.LSHADE_cnEpSin(
        lambda rows: list(f(rows)), box, maxevals=max_evals, seed=seed, options=options
    ).optimize()


RIVALS = {"scipy": scipy, "pycma": pycma, "arrde": arrde}
