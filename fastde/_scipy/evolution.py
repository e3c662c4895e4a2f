"""scipy.optimize.differential_evolution's interface. See docs/reference/scipy.md."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fastde._objectives.dispatch import choose_objective
from fastde._running.clock import Clock
from fastde._running.driver import drive
from fastde._scipy import arguments
from fastde._scipy.ending import add_violations, polish_result
from fastde._scipy.screens import LampinenScreen, StrategyScreen
from fastde._search.lazy_result import Fields, wants_stop, whole_result
from fastde._search.result import members
from fastde._search.screening import Screen
from fastde._search.search import Search, decode
from fastde._settings.checks import LARGEST_COUNT, whole_number
from fastde._settings.constraints import listed_constraints
from fastde._settings.domain import has_kinds
from fastde._settings.settings import read_settings
from fastde._settings.signatures import shown_without_types
from fastde._settings.values import NotOneNumber, WrongShape
from fastde._settings.variants import variant_name
from fastde._settings.violations import is_feasible
from fastde.typing import BoundsLike, Constraints, Workers
from fastde_kernels.operators.collapse import has_collapsed

# Programs compare a result's message with these.
_CONVERGED = "Optimization terminated successfully."
_OUT_OF_ITERATIONS = "Maximum number of iterations has been exceeded."
_CALLED_OFF = "callback function requested stop early"
_EPSILON = float(np.finfo(float).eps)


@dataclass
class _Monitor:
    """What SciPy does after each generation."""

    search: Search
    constraints: list[Any]
    vectorized: arguments.Transposed | None
    tol: float
    atol: float
    disp: bool
    callback: Callable[[OptimizeResult], Any] | None
    message: str = _OUT_OF_ITERATIONS

    def _fields(self, success: bool, **given: Any) -> Fields:
        search, state = self.search, self.search.state

        def population() -> dict[str, Any]:
            points, keys = members(search)
            return {"population": points, "population_energies": decode(keys)}

        def counts() -> dict[str, Any]:
            nfev = state.record.nfev if self.vectorized is None else self.vectorized.calls
            return {"nit": state.generation, "nfev": nfev}

        def best() -> dict[str, Any]:
            x = state.record.point[: search.settings.dim].copy()
            return {"fun": np.float64(search.best_value), "x": x}

        def verdict() -> dict[str, Any]:
            judged = OptimizeResult(success=success, x=best()["x"])
            add_violations(judged, self.constraints, search.settings)
            del judged.x
            return dict(judged)

        violations = ("constr", "maxcv", "constr_violation") if self.constraints else ()
        return {
            **dict.fromkeys(given, given.copy),
            **dict.fromkeys(["success", *violations], verdict),
            **dict.fromkeys(["fun", "x"], best),
            **dict.fromkeys(["nit", "nfev"], counts),
            **dict.fromkeys(["population", "population_energies"], population),
        }

    def result(self) -> OptimizeResult:
        return whole_result(self._fields(self.message == _CONVERGED, message=self.message))

    def _would_restart(self) -> bool:
        """At a minimum of 0, `tol` is met only by equal values, and a restart would come first."""
        state = self.search.state
        return bool(state.restart_xtol) and has_collapsed(state, state.restart_xtol)

    def _is_called_off(self, convergence: float) -> bool:
        if self.callback is None:
            return False
        fields = self._fields(True, message="in progress", convergence=convergence)
        return wants_stop(self.callback, fields)

    def __call__(self) -> bool:
        population = self.search.state.population
        energies = decode(population.keys[: population.size])
        with np.errstate(all="ignore"):
            gaps = energies - (mean := energies.sum() / len(energies))
            spread, level = np.sqrt((gaps * gaps).sum() / len(gaps)), abs(mean)  # np.std is slower
            if not spread < np.inf:
                spread, level = np.inf, 0.0
            convergence = self.tol / (spread / (level + _EPSILON) + _EPSILON)
        if self.disp:
            step = self.search.state.generation
            print(f"differential_evolution step {step}: f(x)= {self.search.best_value}")
        if self._is_called_off(convergence):
            self.message = _CALLED_OFF
        elif spread <= self.atol + self.tol * float(level) or self._would_restart():
            self.message = _CONVERGED
        return self.message != _OUT_OF_ITERATIONS


@shown_without_types
def differential_evolution(
    func: Callable[..., Any],
    bounds: BoundsLike,
    args: Any = (),
    strategy: str | Callable[..., Any] = "best1bin",
    maxiter: int | None = 1000,
    popsize: int = 15,
    tol: float = 0.01,
    mutation: float | tuple[float, float] = (0.5, 1),
    recombination: float = 0.7,
    rng: Any = None,
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    polish: bool | Callable[..., Any] = True,
    init: str | ArrayLike = "latinhypercube",
    atol: float = 0,
    updating: str = "immediate",
    workers: Workers = 1,
    constraints: Constraints = (),
    x0: ArrayLike | None = None,
    *,
    integrality: ArrayLike | None = None,
    vectorized: bool = False,
    seed: Any = None,
    variant: str | None = None,
) -> OptimizeResult:
    """`scipy.optimize.differential_evolution` on fastde's engine. Its arguments mean the same.

    Args:
        func: The objective `f(x, *args)`. A `numba.njit` function is much the fastest.
        bounds: A `(low, high)` pair for each variable, or `scipy.optimize.Bounds`.
        args: Further arguments of `func`.
        strategy: How a trial is made: one of SciPy's names, or a function as SciPy takes it.
        maxiter: The most generations.
        popsize: The number of members for each variable that is not fixed.
        tol: Stop once the standard deviation of the members' values is at most
            `atol + tol * abs(their mean)`.
        mutation: The factor F on a difference, or a range to draw it from in each generation.
        recombination: The chance CR that a coordinate comes from the mutant.
        rng: A seed or a `Generator`. It gives a repeatable run, but not the one that SciPy gives.
        callback: Called after each generation, in either of SciPy's forms. True ends the run.
        disp: Print the best value after each generation.
        polish: End with a local search. A function like `scipy.optimize.minimize` may do it.
        init: The first members: "latinhypercube", "sobol", "halton", "random", or an array.
        atol: See `tol`.
        updating: With "immediate", a winner serves the next trial at once. "deferred" is faster.
        workers: As in `fastde.minimize`. It implies `updating="deferred"`.
        constraints: SciPy's `LinearConstraint`, `NonlinearConstraint` or `Bounds`, or a list.
        x0: A guess, which takes the place of the first member.
        integrality: For each variable, whether it takes only whole numbers.
        vectorized: Whether `func` takes an array of shape (D, n), and returns n values.
        seed: The older name of `rng`.
        variant: Another of `fastde.variants()`. It sets its own `strategy`, `mutation`,
            `recombination` and `updating`, and gets the evaluations of `maxiter` full generations.

    Returns:
        An `OptimizeResult` with the fields that SciPy gives.
    """
    if has_kinds(bounds):
        raise TypeError("named variables, Real, Integer and Choice are for fastde.minimize")
    random, name = arguments.read_random(rng, seed), variant_name(variant or "de")
    updating = updating if name == "de" else "deferred"
    updating, vectorized = arguments.read_modes(updating, workers, vectorized)
    listed = listed_constraints(constraints)
    listed = [*map(arguments.vectorized_constraint, listed)] if vectorized else listed
    settings_with = functools.partial(
        read_settings,
        bounds,
        variant=name,
        options=arguments.options_for(name, strategy, mutation, recombination, updating),
        xtol=0,
        seed=int.from_bytes(random.bytes(8), "big"),
        constraints=listed,
        integrality=np.asarray(integrality, bool) if np.any(integrality) else None,
    )
    settings = settings_with()
    size = arguments.population_wanted(settings, popsize)
    if isinstance(init, str):
        settings_with(pop_size=size)  # refuses a size that memory cannot hold
    first = arguments.first_population(settings, init, size, x0, random)
    maxiter = min(1000 if maxiter is None else maxiter, LARGEST_COUNT)
    generations = whole_number("maxiter", maxiter, 0)
    settings = settings_with(pop_size=len(first), max_evals=(generations + 1) * len(first))
    settings = dataclasses.replace(settings, x0=first)

    transposed = arguments.Transposed(func) if vectorized else None
    screen: Callable[..., Screen] = LampinenScreen if name == "de" else Screen
    if callable(strategy):
        screen = functools.partial(StrategyScreen, strategy=strategy, random=random)
    search = Search(settings, screen=screen)
    args = () if args is None else tuple(args)
    objective = choose_objective(transposed or func, args, settings.domain, vectorized, workers)
    watch = None if callback is None else arguments.adapt_callback(callback, "convergence")
    monitor = _Monitor(search, listed, transposed, tol, atol, disp, watch)
    search.open()
    try:
        with objective.attached(search):
            drive(search, objective, Clock(search), monitor)
    except (NotOneNumber, WrongShape) as error:
        rule = "func(x, *args) must return a scalar value"
        if vectorized:
            rule = "The vectorized function must return shape (S,) for points of shape (N, S)"
        raise RuntimeError(f"{rule}: {error}") from None

    result = monitor.result()
    if (callable(polish) or polish) and len(settings.integers) < settings.dim:
        polish_result(result, settings, objective, polish, func, constraints, disp)
        add_violations(result, listed, settings)
    if listed and not is_feasible(settings.constraints, result.x):
        result.message = f"The solution does not satisfy the constraints, MAXCV = {result.maxcv}"
    return result
