"""Other libraries' solvers on a budget of evaluations."""

import functools
import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, differential_evolution


class Over(Exception):
    """An objective raises this to end a solver's run."""


def scipy_de(
    func: Callable[[np.ndarray], float], bounds: Any, budget: int, seed: int, **settings: float
) -> None:
    """Its defaults, with generations left out so that the polish gets its turn."""
    for_polish = min(budget // 2, 200 * len(bounds))
    generations = (budget - for_polish) // (15 * len(bounds)) - 1
    differential_evolution(func, bounds, maxiter=generations, rng=seed, **settings)


def _by_fcmaes(
    module: str, func: Callable[[np.ndarray], float], bounds: Any, budget: int, seed: int
) -> np.ndarray:
    """The best point that it evaluates, with its defaults. One that stops early starts again."""
    solver, random = importlib.import_module(f"fcmaes.{module}"), np.random.default_rng(seed)
    least, best, used = math.inf, np.mean(bounds, axis=1), 0

    def counted(x: np.ndarray) -> float:
        nonlocal least, best, used
        value, used = func(np.array(x)), used + 1
        if value < least and used <= budget:
            least, best = value, np.array(x)
        return value if value < 1e300 else 1e300  # it has no rule for NaN

    while used < budget:
        before, box = used, Bounds(*np.transpose(bounds).astype(float))
        solver.minimize(counted, bounds=box, max_evaluations=budget - used, rg=random)
        if used == before:
            raise RuntimeError(f"fcmaes.{module} made no evaluation")
    return best


FCMAES_SOLVERS = {
    "biteopt": functools.partial(_by_fcmaes, "bitecpp"),
    "fcmaes": functools.partial(_by_fcmaes, "decpp"),
}
