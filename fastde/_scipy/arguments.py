"""Turning the arguments of SciPy's differential_evolution into ours."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, OptimizeResult

from fastde._settings.box import search_box
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings

Random = np.random.Generator | np.random.RandomState

_INITS = ("latinhypercube", "sobol", "halton", "random")
_SMALLEST_POPULATION = 5


def read_random(rng: Any, seed: Any) -> Random:
    if rng is not None and seed is not None:
        raise TypeError("differential_evolution() got both rng and seed; use rng alone")
    if isinstance(given := seed if rng is None else rng, Random):
        return given
    if rng is not None:
        return np.random.default_rng(rng)
    if seed is None or seed is np.random:  # as in SciPy, np.random.seed then repeats the run
        return np.random.RandomState(np.random.randint(2**31, size=4))
    return np.random.RandomState(seed)


def read_modes(updating: str, workers: Any, vectorized: bool) -> tuple[str, bool]:
    """`workers` overrides `vectorized`, and either overrides immediate updating."""

    def warn(text: str) -> None:
        warnings.warn(f"differential_evolution: the {text}", UserWarning, stacklevel=4)

    if workers != 1 and vectorized:
        warn("'workers' keyword overrides the 'vectorized' keyword")
        vectorized = False
    if updating == "immediate" and (workers != 1 or vectorized):
        cause = "vectorized" if vectorized else "workers"
        warn(f"'{cause}' keyword has overridden updating='immediate' to updating='deferred'")
        updating = "deferred"
    return updating, vectorized


def options_for(
    variant: str, strategy: Any, mutation: Any, recombination: Any, updating: str
) -> dict[str, Any]:
    if variant != "de":
        if (strategy, np.ravel(mutation).tolist(), recombination) != ("best1bin", [0.5, 1], 0.7):
            raise ValueError(f"{variant} sets its own strategy, mutation and recombination")
        return {}
    ends = np.ravel(np.asarray(mutation, float))[:2]
    if not (len(ends) and ((ends >= 0) & (ends < 2)).all()):
        raise ValueError(
            f"mutation must be a number in [0, 2), or a pair of them, not {mutation!r}"
        )
    return {
        "strategy": "best1bin" if callable(strategy) else strategy,
        "scale": (ends.min(), ends.max()),
        "dither": "generation",
        "crossover": np.clip(recombination, 0, 1),
        "repair": "redraw",
        "updating": updating,
    }


def _unit_sample(init: str, size: int, dim: int, random: Random) -> Array:
    if init == "random":
        return random.uniform(size=(size, dim))
    generator = np.random.default_rng(list(random.bytes(16)))
    if init == "latinhypercube":  # importing scipy.stats for this would cost more than many runs
        strata = generator.permuted(np.tile(np.arange(size)[:, None], dim), axis=0)
        return (strata + generator.uniform(size=(size, dim))) / size
    from scipy.stats import qmc

    if init == "halton":
        return np.asarray(qmc.Halton(dim, rng=generator).random(size))
    return np.asarray(qmc.Sobol(dim, rng=generator).random_base2((size - 1).bit_length()))


def population_wanted(settings: Settings, popsize: Any) -> int:
    free = np.count_nonzero(np.diff(search_box(settings.box, settings.integers)))
    return max(_SMALLEST_POPULATION, int(popsize * max(1, free)))


def first_population(settings: Settings, init: Any, size: int, x0: Any, random: Random) -> Array:
    dim, (low, high) = settings.dim, search_box(settings.box, settings.integers).T
    if not isinstance(init, str):
        rows = np.array(init, float)
        if rows.ndim != 2 or rows.shape[1] != dim or len(rows) < 5 or np.isnan(rows).any():
            raise ValueError(
                f"init must have shape (S, {dim}) with S > 4, and no NaN; its shape is {rows.shape}"
            )
    elif init in _INITS:
        rows = low + _unit_sample(init, size, dim, random) * (high - low)
    else:
        raise ValueError(f"init must be an array or one of {', '.join(_INITS)}, not {init!r}")
    rows = np.clip(rows, low, high)
    if x0 is not None:
        rows[0] = x0
        if not ((low <= rows[0]) & (rows[0] <= high)).all():
            raise ValueError(f"x0 must lie within the bounds, and {x0} does not")
    return rows


class Transposed:
    """A function of one point per column, seen as one of one point per row."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self.calls = function, 0

    def __call__(self, points: Array, *args: Any) -> Any:
        self.calls += 1
        return self._function(points.T, *args)

    def on_rows(self, points: Array) -> Array:
        values = np.asarray(self(points), float)
        if values.ndim > 2 or (len(points) > 1 and values.shape[-1:] != (len(points),)):
            raise RuntimeError(
                f"with vectorized=True a constraint must return shape (M, {len(points)}) for "
                f"{len(points)} points, not {values.shape}"
            )
        return values.reshape(-1, len(points)).T


def vectorized_constraint(constraint: Any) -> Any:
    if not isinstance(constraint, NonlinearConstraint):
        return constraint
    return NonlinearConstraint(Transposed(constraint.fun), constraint.lb, constraint.ub)


def adapt_callback(callback: Callable[..., Any], *extras: str) -> Callable[[OptimizeResult], Any]:
    """SciPy tells its two forms apart by the name of the only parameter."""
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # a builtin
        wants_result = False
    if wants_result:
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x.copy(), *(result[name] for name in extras))
