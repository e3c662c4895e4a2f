"""SciPy's polish, and the form of its result."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize
from scipy.optimize import OptimizeResult

from fastde._objectives.in_python import Objective
from fastde._polish.descent import Enough, descend, descend_from_inside, most_evaluations
from fastde._polish.local import Best
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings
from fastde._settings.violations import is_feasible, misses, rows_of


def add_violations(result: OptimizeResult, constraints: list[Any], settings: Settings) -> None:
    if not constraints:
        return
    result.constr = [misses(*rows_of(each, result.x)) for each in constraints]
    result.maxcv = result.constr_violation = np.concatenate(result.constr).max(initial=0.0)
    if not is_feasible(settings.constraints, result.x):
        result.success = False


def _feasible_polish(
    settings: Settings, start_value: float, func: Callable[[Array], float], x0: Array, **unused: Any
) -> OptimizeResult:
    """In the form of scipy.optimize.minimize."""
    nfev = 0

    def evaluate(x: Array) -> float:
        nonlocal nfev
        if nfev == most_evaluations(settings.dim):
            raise Enough
        nfev += 1
        return func(x)

    best = Best(x0, start_value, evaluate)
    descend(settings, best)
    descend_from_inside(settings, best)
    return OptimizeResult(x=best.x, fun=best.value, nfev=nfev, success=True)


def _default_polish(result: OptimizeResult, settings: Settings) -> tuple[str, Callable[..., Any]]:
    if settings.constraints is None:
        return "L-BFGS-B", functools.partial(optimize.minimize, method="L-BFGS-B")
    if is_feasible(settings.constraints, result.x):
        return "feasible SQP", functools.partial(_feasible_polish, settings, result.fun)
    return "trust-constr", functools.partial(optimize.minimize, method="trust-constr")


def polish_result(
    result: OptimizeResult,
    settings: Settings,
    objective: Objective,
    how: Any,
    func: Callable[..., Any],
    constraints: Any,
    disp: bool,
) -> None:
    box = settings.box.copy()
    box[settings.integers] = result.x[settings.integers, None]
    if not is_feasible(settings.constraints, result.x):
        text = "differential evolution found no feasible point, and polishes the least infeasible"
        warnings.warn(text, UserWarning, stacklevel=3)
    elif not np.isfinite(result.fun):
        return
    if not callable(how):  # a caller's own gets the bare function, as in SciPy
        (name, how), func = _default_polish(result, settings), objective.value_at
        if disp:
            print(f"Polishing solution with '{name}'")
    found = how(func, result.x.copy(), bounds=optimize.Bounds(*box.T), constraints=constraints)
    if not isinstance(found, OptimizeResult):
        raise ValueError(
            "The result from a user defined polishing function must be an OptimizeResult, "
            f"not {type(found).__name__}"
        )
    result.nfev += found.get("nfev", 0)
    is_inside = ((box[:, 0] <= found.x) & (found.x <= box[:, 1])).all()
    if found.fun < result.fun and found.get("success", True) and is_inside:
        result.update(x=found.x, fun=found.fun, jac=found.get("jac"))
        result.population[0], result.population_energies[0] = found.x, np.squeeze(found.fun)
