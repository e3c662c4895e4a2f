"""fastde as a method of scipy.optimize.minimize."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, NonlinearConstraint, OptimizeResult, OptimizeWarning

from fastde._minimize import minimize
from fastde._scipy.arguments import adapt_callback
from fastde._settings.box import read_bounds
from fastde._settings.checks import unknown_name
from fastde._settings.constraints import Array, listed_constraints
from fastde._settings.signatures import shown_without_types

_SCIPY_NAMES = {
    "maxfev": "max_evals",
    "maxfun": "max_evals",
    "tol": "xtol",
    "disp": "progress",
    "rng": "seed",
}
_OWN_NAMES = [
    name
    for name, parameter in inspect.signature(minimize).parameters.items()
    if parameter.kind == parameter.KEYWORD_ONLY and name not in ("x0", "constraints", "callback")
]
# A result's status, as SciPy's own methods number it.
_SUCCEEDED = 0
_FAILED = 1
_CALLED_OFF = 99


def _as_object(constraint: Any) -> Any:
    """From the older form, a dict."""
    if not isinstance(constraint, Mapping):
        return constraint
    kind = str(constraint["type"]).lower()
    if kind not in ("eq", "ineq"):
        raise unknown_name("constraint type", constraint["type"], ("eq", "ineq"))
    function = constraint["fun"]
    args = constraint.get("args", ())
    return NonlinearConstraint(lambda x: function(x, *args), 0, 0 if kind == "eq" else np.inf)


def _read_box(bounds: Any, dim: int) -> Array:
    """As in SciPy, one pair stands for all variables, and a limit may be an array of one number."""
    if bounds is not None and not isinstance(bounds, Bounds) and np.iterable(bounds):
        bounds = [[*map(np.squeeze, pair)] if np.iterable(pair) else pair for pair in bounds]
    box = read_bounds(bounds)
    return box.repeat(dim, axis=0) if len(box) == 1 else box


def _read_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `minimize`. SciPy requires a custom method to accept any others."""
    # A later SciPy would pass None for each new parameter that the caller has left out.
    given = {name: value for name, value in options.items() if value is not None}
    known = [*_OWN_NAMES, *_SCIPY_NAMES, "maxiter"]
    for name in given:
        if name not in known:
            text = f"Unknown solver options: {name}. Ignored: {unknown_name('option', name, known)}"
            warnings.warn(text, OptimizeWarning, stacklevel=4)
    translated = {ours: given[theirs] for theirs, ours in _SCIPY_NAMES.items() if theirs in given}
    if translated.get("max_evals") == math.inf:
        del translated["max_evals"]
    return translated | {name: given[name] for name in _OWN_NAMES if name in given}


@dataclass
class _Monitor:
    """What SciPy's methods do after each iteration."""

    callback: Callable[[OptimizeResult], Any] | None
    maxiter: int | None
    is_called_off: bool = False
    is_out_of_iterations: bool = False

    def _asks_to_stop(self, result: OptimizeResult) -> bool:
        if self.callback is None:
            return False
        try:
            returned = self.callback(result)
        except StopIteration:
            return True
        # SciPy ignores what comes back, so callbacks return counts and the like by accident.
        return returned is True or returned is np.True_

    def __call__(self, result: OptimizeResult) -> bool:
        self.is_called_off = self._asks_to_stop(result)
        self.is_out_of_iterations = self.maxiter is not None and result.nit >= self.maxiter
        return self.is_called_off or self.is_out_of_iterations

    def add_status(self, result: OptimizeResult) -> None:
        if self.is_called_off:
            result.update(success=False, status=_CALLED_OFF)
        elif result.success:
            result.status = _SUCCEEDED
        else:
            result.status = _FAILED
            if self.is_out_of_iterations:
                result.message = "Stopped by maxiter."


@shown_without_types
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

    Args:
        fun: The objective `f(x, *args)`.
        x0: One of the first members. It is clipped to the bounds.
        args: Further arguments of `fun`.
        bounds: They are required, and finite. A single pair in a list stands for all variables.
        constraints: SciPy's objects, or its older dicts.
        callback: It gets `x`, or the result if its parameter is named `intermediate_result`. It
            ends the run by raising `StopIteration` or returning `True`. Other values are ignored.
        jac: Not used.
        hess: Not used.
        hessp: Not used.
        maxiter: The most generations.
        **options: The keywords of `fastde.minimize`, or SciPy's `maxfev`, `tol`, `disp` and `rng`.
            One that is None counts as left out. An unknown one gives an `OptimizeWarning`.

    Returns:
        The result of `fastde.minimize`, with a `status`: 0 on success, 99 if the callback ended
            the run, and otherwise 1.
    """
    box = _read_box(bounds, np.shape(np.atleast_1d(x0))[-1])
    monitor = _Monitor(None if callback is None else adapt_callback(callback), maxiter)
    result = minimize(
        fun,
        box,
        args,
        x0=np.clip(x0, *box.T) if np.shape(x0) == (len(box),) else x0,
        constraints=[_as_object(each) for each in listed_constraints(constraints)],
        callback=None if callback is None and maxiter is None else monitor,
        **_read_options(options),
    )
    monitor.add_status(result)
    return result
