"""SciPy's DE on a budget of evaluations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution


class Over(Exception):
    """An objective raises this to end a solver's run."""


def scipy_de(
    func: Callable[[np.ndarray], float], bounds: Any, budget: int, seed: int, **settings: float
) -> None:
    """Its defaults, with generations left out so that the polish gets its turn."""
    for_polish = min(budget // 2, 200 * len(bounds))
    generations = (budget - for_polish) // (15 * len(bounds)) - 1
    differential_evolution(func, bounds, maxiter=generations, rng=seed, **settings)
