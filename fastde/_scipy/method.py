"""fastde as a method of scipy.optimize.minimize."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult

from fastde._minimize import minimize
from fastde._running.driver import wants_stop
from fastde._scipy.arguments import adapt_callback
from fastde._settings.box import read_bounds
from fastde._settings.checks import unknown_name
from fastde._settings.constraints import listed_constraints

_SCIPY_NAMES = {
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "tol": "xtol",
    "disp": "progress",
    "rng": "seed",
}


def _as_object(constraint: Any) -> Any:
    """From the older form, a dict."""
    if not isinstance(constraint, Mapping):
        return constraint
    kind, function, args = constraint["type"], constraint["fun"], constraint.get("args", ())
    if kind not in ("eq", "ineq"):
        raise unknown_name("constraint type", kind, ("eq", "ineq"))
    return NonlinearConstraint(lambda x: function(x, *args), 0, 0 if kind == "eq" else np.inf)


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    maxiter: int | None = None,
    **options: Any,
) -> OptimizeResult:
    """For `scipy.optimize.minimize(fun, x0, bounds=..., method=fastde.scipy_method)`.

    Its `options` are the keywords of `fastde.minimize`, or SciPy's `maxiter`, `maxfev`, `tol`,
    `disp` and `rng`. `x0` is clipped to the bounds. Derivatives are not used.
    """
    if isinstance(bounds, Bounds):
        bounds = Bounds(*np.broadcast_arrays(bounds.lb, bounds.ub, x0)[:2])
    box = read_bounds(bounds)
    settings = {_SCIPY_NAMES.get(name, name): value for name, value in options.items()}
    for name in settings.keys() - (known := inspect.signature(minimize).parameters):
        raise unknown_name("option", name, [*list(known)[3:], *_SCIPY_NAMES, "maxiter"])
    watch = callback and adapt_callback(callback)

    def is_enough(result: OptimizeResult) -> bool:
        is_called_off = watch is not None and wants_stop(watch, result)
        return is_called_off or (maxiter is not None and result.nit >= maxiter)

    result = minimize(
        fun,
        box,
        args,
        x0=np.clip(x0, *box.T) if np.shape(x0) == (len(box),) else x0,
        constraints=[_as_object(each) for each in listed_constraints(constraints)],
        callback=None if callback is None and maxiter is None else is_enough,
        **settings,
    )
    if result.nit == maxiter and not result.success:
        result.message = "Stopped by maxiter."
    return result
