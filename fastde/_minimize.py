"""The one-call interface."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from fastde._objectives.failures import OnError
from fastde._optimizer import Optimizer, Path
from fastde._search.lazy_result import Callback
from fastde._settings.settings import DEFAULT_VARIANT, DEFAULT_XTOL, Seed
from fastde.problems import Problem


def minimize(
    func: Callable[..., Any],
    bounds: Any = None,
    args: Any = (),
    *,
    variant: str = DEFAULT_VARIANT,
    options: Mapping[str, Any] | None = None,
    pop_size: int | None = None,
    max_evals: float | None = None,
    max_time: float | None = None,
    target: float | None = None,
    xtol: float = DEFAULT_XTOL,
    x0: Any = None,
    seed: Seed = None,
    constraints: Any = (),
    integrality: ArrayLike | None = None,
    polish: bool = False,
    batch: bool = False,
    workers: Any = 1,
    callback: Callback | None = None,
    progress: bool = False,
    checkpoint: Path | None = None,
    on_error: OnError = "raise",
    eval_timeout: float | None = None,
    asynchronous: bool = False,
    journal: Path | None = None,
    trace: bool = False,
) -> OptimizeResult:
    """Find the minimum of `func` in a box by differential evolution.

    Args:
        func: A Python callable `f(x, *args)`; a `numba.njit` function, which runs inside the
            compiled loop; or a `fastde.problems` object, which brings its own bounds.
        bounds: `(low, high)` pairs, an array of shape (D, 2), or `scipy.optimize.Bounds`.
            `low == high` fixes a variable. A `Real`, `Integer` or `Choice` may stand for a pair.
            With a dict of these by name, a Python `func` and nonlinear constraints get a dict.
        args: Further arguments of `func`.
        variant: A name from `fastde.variants()`, in any letter case.
        options: That variant's settings; `fastde list` shows them.
        pop_size: The initial number of members. The default is the paper's, lowered for small
            budgets, of evaluations or of time, and for D above 100.
        max_evals: A hard limit, polish included; 10,000 D by default. A candidate that a
            constraint rejects uses up budget, but is not in `nfev`.
        max_time: Seconds, not counting compilation. Without `max_evals`, time is the budget and
            the variant's schedules follow the clock; such a run cannot be replayed.
        target: Stop after the batch in which `fun <= target`.
        xtol: Stop once all members agree with the best to this share of each variable's size, or
            of its range if that is smaller. 0 never stops. With integer variables, start afresh
            until three such populations find nothing better.
        x0: One point or several rows, evaluated first and exactly as given. Or an earlier result
            of the same objective, whose population is taken over without being evaluated again.
        seed: An int, `SeedSequence` or `Generator`. On one machine, one seed gives the same bits
            for any `workers`, `batch`, callback, or stop and resume.
        constraints: SciPy's `LinearConstraint`, `NonlinearConstraint` and `Bounds`, alone or in a
            sequence. Feasible beats infeasible, and `func` sees only feasible points.
        integrality: A boolean per variable.
        polish: End with a local search, inside the box, the constraints and the budget.
        batch: `func` takes an array of shape (n, D) and returns n values.
        workers: A number (-1: all cores) of threads for a compiled objective, or of processes for
            a Python one. Or an Executor, a Dask client, or a map-like callable.
        callback: Called with the result so far after each generation. A true return value or
            `StopIteration` ends the run.
        progress: Show a progress bar, and a line if kernels must compile.
        checkpoint: A path. The run saves there as it goes, and continues from it if it exists.
            Three stored points are then evaluated again, to see that it is the same problem.
        on_error: With "skip", an exception, a dead worker or a time-out counts as a value of NaN,
            and the run goes on, unless its first 100 evaluations all fail.
        eval_timeout: Seconds for one evaluation, which then runs in a worker process.
        asynchronous: A free worker gets a new point at once, and does not wait for the others.
        journal: The path of a CSV file that gets a row for each evaluation.
        trace: Note F, CR and more in each generation, as `result.trace`; see `plot_trace`.

    Returns:
        An `OptimizeResult` with `x`, `fun`, `nfev`, `nit`, `success`, `message`, `population` and
        `population_energies` (the best first), `seed` (replays the run), `history` (rows of
        evaluations and best value), `nfail` (evaluations that failed or gave NaN), `params` if the
        variables have names, and `maxcv` if there are constraints.
    """
    optimizer = Optimizer(
        func.bounds if bounds is None and isinstance(func, Problem) else bounds,
        variant=variant,
        options=options,
        pop_size=pop_size,
        max_evals=max_evals,
        max_time=max_time,
        target=target,
        xtol=xtol,
        x0=x0,
        seed=seed,
        constraints=constraints,
        integrality=integrality,
        polish=polish,
        asynchronous=asynchronous,
        trace=trace,
    )
    return optimizer.run(
        func,
        args,
        batch=batch,
        workers=workers,
        callback=callback,
        progress=progress,
        checkpoint=checkpoint,
        on_error=on_error,
        eval_timeout=eval_timeout,
        journal=journal,
    )
