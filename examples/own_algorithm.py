"""Enter your own DE, SciPy's and pycma in a study, beside two of fastde's variants.

It needs fastde's extra `report`, and the package cma.
"""

import warnings

import numpy as np
from scipy.optimize import differential_evolution

import fastde


def my_de(f, bounds, max_evals, seed):
    """current-to-best/1 with a random F. `f` ends the run, so the loop needs no exit."""
    random, (low, high) = np.random.default_rng(seed), bounds.T
    size, dim = 50, len(bounds)
    members = random.uniform(low, high, (size, dim))
    values = f(members)
    while True:
        first, second = members[random.permutation(size)], members[random.permutation(size)]
        scale = random.uniform(0.4, 0.9, (size, 1))
        mutants = members + scale * (members[values.argmin()] - members + first - second)
        is_crossed = random.random((size, dim)) < 0.9
        is_crossed[np.arange(size), random.integers(dim, size=size)] = True
        trials = np.where(is_crossed, mutants, members)
        trials = np.where(trials < low, (members + low) / 2, trials)
        trials = np.where(trials > high, (members + high) / 2, trials)
        trial_values = f(trials)
        wins = trial_values <= values
        members[wins], values[wins] = trials[wins], trial_values[wins]


def scipy_de(f, bounds, max_evals, seed):
    settings = {"vectorized": True, "updating": "deferred", "tol": 0, "maxiter": max_evals}
    differential_evolution(lambda columns: f(columns.T), bounds, rng=seed, **settings)


def pycma(f, bounds, max_evals, seed):
    """CMA-ES, restarted with a doubled population."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

        random, (low, high) = np.random.default_rng(seed), bounds.T
        settings = {"bounds": [low, high], "seed": seed, "verbose": -9}
        cma.fmin2(
            None,
            lambda: random.uniform(low, high),
            0.2 * np.mean(high - low),
            settings,
            restarts=20,
            parallel_objective=lambda points: list(f(points)),
        )


if __name__ == "__main__":
    results = fastde.sweep(
        [my_de, scipy_de, pycma, "jso", "lshade-epsin"],
        "cec2017",
        dims=[10],
        functions=[1, 5, 11, 21],
        instance=1,
        runs=3,
        max_evals="300D",
        out="mine.db",
    )
    for row in results.ranking():
        print(f"{row['variant']:14} mean rank {row['mean_rank']:.2f}")
    results.report("mine.html")
    print(f"wrote mine.html; {results.failed} runs failed")
