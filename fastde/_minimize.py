"""The one-call interface."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from fastde._optimizer import Optimizer
from fastde._settings.signatures import shown_without_types
from fastde.problems import Problem
from fastde.typing import (
    BoundsLike,
    Callback,
    Constraints,
    OnError,
    Path,
    Result,
    Seed,
    Start,
    Workers,
)


@shown_without_types
def minimize(
    func: Callable[..., Any],
    bounds: BoundsLike | None = None,
    args: Any = (),
    *,
    variant: str = "lshade-epsin",
    options: Mapping[str, Any] | None = None,
    pop_size: int | None = None,
    max_evals: float | None = None,
    max_time: float | None = None,
    target: float | None = None,
    xtol: float = 1e-12,
    x0: Start | None = None,
    seed: Seed = None,
    constraints: Constraints = (),
    integrality: ArrayLike | None = None,
    polish: bool = False,
    batch: bool = False,
    workers: Workers = 1,
    callback: Callback | None = None,
    progress: bool = False,
    checkpoint: Path | None = None,
    on_error: OnError = "raise",
    eval_timeout: float | None = None,
    asynchronous: bool = False,
    journal: Path | None = None,
    trace: bool = False,
) -> Result:
    """Find the minimum of `func` in a box by differential evolution.

    The search keeps a population of points, its members, and improves them in generations. Below, D
    is the number of variables.

    Args:
        func: The objective: a function `f(x, *args)` of an array, which returns one number. A
            `numba.njit` function runs inside the compiled loop, which is much the fastest. A
            problem from `fastde.problems` brings its own bounds.
        bounds: A `(low, high)` pair for each variable, an array of shape (D, 2), or
            `scipy.optimize.Bounds`. `low == high` fixes a variable. A `Real`, `Integer` or `Choice`
            may stand for a pair. If you give a dict of these by name, a Python `func` and nonlinear
            constraints get a dict in place of the array.
        args: Further arguments of `func`, such as your data.
        variant: The algorithm: a name from `fastde.variants()`. If you need no published one,
            choose "auto".
        options: That variant's own settings. The command `fastde list NAME` explains them.
        pop_size: The first number of members. By default it is that of the variant's paper, lowered
            for a small budget and for D above 100.
        max_evals: The budget of evaluations, which is never exceeded. By default it is 10,000 D.
            The polish counts, and so does a point that a constraint rejects.
        max_time: A limit in seconds, not counting compilation. Without `max_evals`, this time is
            the budget, and a seed does not repeat the run.
        target: Stop once a value is at or below this.
        xtol: Stop once all members agree with the best to this share of each variable's size, or
            of its range if that is smaller. 0 turns this off. With integer variables the run first
            starts afresh, until three such populations have found nothing better.
        x0: One point or several rows, which are evaluated first and exactly as given. Or an earlier
            result of the same objective, whose population is then taken over with its values.
        seed: An int, `SeedSequence` or `Generator`. On one machine, one seed gives exactly the same
            run, whatever `workers`, `batch`, `callback` or `checkpoint` you use.
        constraints: SciPy's `LinearConstraint`, `NonlinearConstraint` or `Bounds`, or a list of
            them. `func` is called only at points that meet them all.
        integrality: For each variable, whether it takes only whole numbers.
        polish: End with a local search from the best point, inside the constraints and the budget.
        batch: Whether `func` takes an array of shape (n, D), and returns n values.
        workers: How many points to evaluate at once; -1 uses all cores. A compiled objective gets
            threads, and a Python one gets processes. It may also be an `Executor`, a Dask client,
            or a function like `map`.
        callback: A function that gets the result so far after each generation. It ends the run by
            returning true, or by raising `StopIteration`.
        progress: Show a progress bar.
        checkpoint: A file in which the run saves itself as it goes. If the file exists, the run
            continues from it, once three stored points have shown that the problem is the same.
        on_error: With "skip", an exception, a dead worker or a time-out counts as a value of NaN,
            and the run goes on. If the first 100 evaluations all fail, it raises all the same.
        eval_timeout: A limit in seconds for one evaluation, which then runs in a worker process.
        asynchronous: Give a free worker a new point at once, without waiting for the others.
        journal: A CSV file that gets a row for each evaluation.
        trace: Note what happens in each generation, as `result.trace`. `plot_trace` draws it.

    Returns:
        A `scipy.optimize.OptimizeResult`. `x` is the best point, and `fun` its value. `success` and
            `message` say how the run ended. It also has `nfev`, `nfail`, `nit`, `seed`, `history`,
            `population` and `population_energies`; `params` if the variables have names; and
            `maxcv` if there are constraints.

    Examples:
        >>> import fastde
        >>> result = fastde.minimize(lambda x: (x - 1) @ (x - 1), [(-5, 5)] * 3, seed=1)
        >>> result.x.round(6)
        array([1., 1., 1.])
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
