"""SciPy's polish, and the form of its result."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize
from scipy.optimize import OptimizeResult

from fastde._objectives.in_python import Objective
from fastde._polish.descent import (
    Enough,
    descend,
    descend_from_inside,
    most_evaluations,
    slopes_at,
    step_inside,
)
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


class _Counted:
    """The objective, until a polish has had its share of evaluations."""

    def __init__(self, objective: Objective, most: int) -> None:
        self._objective = objective
        self._most = most
        self.calls = 0

    def __call__(self, x: Array) -> float:
        if self.calls == self._most:
            raise Enough
        self.calls += 1
        return self._objective.value_at(x)


def _default_polish(
    result: OptimizeResult,
    settings: Settings,
    objective: Objective,
    limits: dict[str, Any],
    disp: bool,
) -> OptimizeResult:
    def announce(method: str) -> None:
        if disp:
            print(f"Polishing solution with '{method}'")

    counted = _Counted(objective, most_evaluations(settings.dim))
    best = Best(result.x, result.fun, counted)
    if not is_feasible(settings.constraints, best.x):
        step_inside(settings, best)
    if not is_feasible(settings.constraints, best.x):
        announce("trust-constr")
        found = optimize.minimize(
            objective.value_at, best.x.copy(), method="trust-constr", **limits
        )
        found.nfev += counted.calls
        return found
    announce("L-BFGS-B" if settings.constraints is None else "feasible SQP")
    scales = descend(settings, best)
    jac = None
    if settings.constraints is not None:
        descend_from_inside(settings, best)
    elif scales is not None and best.value < result.fun:
        jac = slopes_at(settings, best, scales)
    return OptimizeResult(x=best.x, fun=best.value, jac=jac, nfev=counted.calls)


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
    limits = {"bounds": optimize.Bounds(*box.T), "constraints": constraints}
    if callable(how):  # a caller's own gets the bare function, as in SciPy
        found = how(func, result.x.copy(), **limits)
    else:
        found = _default_polish(result, settings, objective, limits, disp)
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
