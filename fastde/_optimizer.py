"""The Optimizer: a search that its caller steps through, or lets run."""

import functools
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastde._checkpoint.autosave import Autosave
from fastde._checkpoint.encoding import decode, encode
from fastde._checkpoint.files import read_checkpoint, write_checkpoint
from fastde._objectives.dispatch import choose_objective
from fastde._objectives.failures import Policy, read_policy
from fastde._objectives.in_python import Objective
from fastde._objectives.journal import Journal
from fastde._polish.finishing import polish
from fastde._running.clock import Clock, clock_for
from fastde._running.driver import Watchers, drive
from fastde._running.first_sample import fit_population_to_time
from fastde._running.progress import ProgressWatcher
from fastde._search.asynchronous import AsynchronousSearch, new_search
from fastde._search.lazy_result import wants_stop
from fastde._search.lending import Lender
from fastde._search.result import fields_of, result_of
from fastde._search.search import INTERRUPTED, Search
from fastde._settings.checks import LARGEST_COUNT, true_or_false, whole_number
from fastde._settings.domain import read_domain
from fastde._settings.settings import read_settings
from fastde._settings.signatures import shown_without_types
from fastde._settings.values import many_values, read_points, read_violations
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
from fastde_kernels.machine.events import compile_notice


class Optimizer:
    """One run, whose points the caller evaluates. The arguments are those of `minimize`.

    Examples:
        >>> opt = Optimizer([(-5, 5)] * 2, max_evals=2_000, seed=1)
        >>> while not opt.done:
        ...     opt.tell([x @ x for x in opt.ask()])
        >>> opt.result.fun < 1e-8
        True
    """

    @shown_without_types
    def __init__(
        self,
        bounds: BoundsLike | None,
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
        asynchronous: bool = False,
        trace: bool = False,
    ) -> None:
        settings = read_settings(
            bounds,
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
        )
        self._begin(new_search(settings), any_seed=seed is None)
        if true_or_false("trace", trace):
            self._search.keep_trace()

    def _begin(self, search: Search, any_seed: bool = False) -> None:
        self._search = search
        self._any_seed = any_seed
        self._clock: Clock | None = None
        self._lender = Lender(search) if isinstance(search, AsynchronousSearch) else None

    @property
    def done(self) -> bool:
        """Whether the budget, the time, the target or convergence has ended the run."""
        return self._search.is_over

    @property
    def result(self) -> Result:
        """The result so far, as `minimize` gives it. Its arrays are copies."""
        return result_of(self._search)

    @shown_without_types
    def ask(self, n: int | None = None) -> NDArray[np.float64]:
        """The next points to evaluate, one per row. Asking again before `tell` repeats them.

        They all meet the constraints. There are none only if rejections use up the budget.

        Args:
            n: Only for an asynchronous optimizer, which gives so many more points, whatever is
                still out; 1 by default. It gives fewer if the rest of the budget is out already.
        """
        search = self._search
        if self.done:
            raise RuntimeError(
                f"the run is over, so there is nothing to ask. {self.result.message}"
            )
        if search.settings.polish:
            raise ValueError("polish=True calls the objective itself: use run(), not ask and tell")
        if n is not None and self._lender is None:
            raise ValueError("ask(n) needs asynchronous=True; otherwise the variant decides on n")
        search.begin()
        self._clock = self._clock or Clock(search)
        if self._lender is not None:
            search.resume()
            return self._lender.lend(1 if n is None else whole_number("n", n, 0), self._clock.check)
        while not self.done and not len(search.waiting_points(1)):
            search.take([])  # the constraints rejected the whole batch
            self._clock.check()
        return search.lend_batch()

    @shown_without_types
    def tell(
        self,
        values: ArrayLike,
        violations: ArrayLike | None = None,
        *,
        points: ArrayLike | None = None,
    ) -> None:
        """Give the values of the points from `ask`.

        Args:
            values: One for each point, in their order. Give NaN for a point that failed.
            violations: For constraints that you measure yourself: a number, or a row of numbers,
                for each point. If any is positive or NaN, the point's value is ignored.
            points: Only for an asynchronous optimizer, which takes any points that are out, in any
                order. Give them exactly as you got them.
        """
        search = self._search
        if self._lender is not None:
            rows = (
                self._lender.latest if points is None else read_points(points, search.settings.dim)
            )
            if rows is None:
                raise RuntimeError("tell() needs points=, or a call of ask() before it")
            search.begin()
            self._lender.take(rows, *_checked(values, violations, rows.shape))
        elif points is not None:
            raise ValueError("tell(points=...) needs asynchronous=True")
        elif not search.notes.asked:
            raise RuntimeError("tell() needs a call of ask() before it")
        elif not self.done:  # else the rejections in ask() ended the run
            search.take(*_checked(values, violations, search.waiting_points(LARGEST_COUNT).shape))
        self._clock = self._clock or Clock(search)
        self._clock.check()

    @shown_without_types
    def run(
        self,
        func: Callable[..., Any],
        args: Any = (),
        *,
        batch: bool = False,
        workers: Workers = 1,
        callback: Callback | None = None,
        progress: bool = False,
        checkpoint: Path | None = None,
        on_error: OnError = "raise",
        eval_timeout: float | None = None,
        journal: Path | None = None,
    ) -> Result:
        """Go on to the end with this objective. The arguments are those of `minimize`.

        After an exception or Ctrl-C, `result` holds the work done, and `run` continues it.
        """
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {callback!r}")
        settings, policy = self._search.settings, read_policy(on_error, eval_timeout)
        is_attended = policy != Policy() or journal is not None or settings.is_asynchronous
        attention = policy if is_attended else None
        objective = choose_objective(func, args, settings.domain, batch, workers, attention)
        _check_apart(journal, checkpoint)
        watchers: list[Callable[[], None]] = []
        with ExitStack() as stack:
            stack.enter_context(compile_notice(progress))
            stack.enter_context(objective.opened())
            if checkpoint is not None:
                autosave = Autosave(checkpoint, self._search, objective, self._any_seed)
                if self._search.trace is not None:
                    autosave.search.keep_trace()
                self._begin(autosave.search, self._any_seed)
                watchers.append(stack.enter_context(closing(autosave)))
            if journal is not None:
                objective.journal = stack.enter_context(closing(Journal(journal, settings)))
            search = self._search
            search.resume()
            search.recall()
            self._clock = None
            try:
                search.begin()
                if progress:
                    watchers.append(stack.enter_context(closing(ProgressWatcher(search))))
                _search_and_polish(search, objective, callback, watchers)
            except BaseException:
                search.stop(INTERRUPTED)
                raise
            finally:
                search.recall()
        return self.result

    def save(self, path: Path) -> None:
        """Write a checkpoint, atomically. This works between `ask` and `tell` too."""
        write_checkpoint(path, self._search)

    @classmethod
    @shown_without_types
    def load(
        cls, path: Path, *, constraints: Constraints = None, bounds: BoundsLike | None = None
    ) -> "Optimizer":
        """Read a checkpoint. It holds no code, so some things must be given again.

        Args:
            path: A file from `save`, or from the `checkpoint` of `minimize`.
            constraints: The run's constraints, if any of them is nonlinear.
            bounds: Its bounds, if a `Choice` has other options than numbers, texts and None.
        """
        variables = None if bounds is None else read_domain(bounds).variables
        optimizer = cls.__new__(cls)
        optimizer._begin(read_checkpoint(path, constraints, variables))
        return optimizer

    def __getstate__(self) -> tuple[Any, ...]:
        settings = self._search.settings
        nonlinear = settings.constraints and settings.constraints.nonlinear
        return b"".join(encode(self._search)), nonlinear, settings.variables

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._begin(decode(*state))


def _checked(values: Any, violations: Any, shape: tuple[int, ...]) -> tuple[Any, Any]:
    checked = many_values(values, shape, "tell()")
    return checked, None if violations is None else read_violations(violations, shape[0])


def _check_apart(journal: Path | None, checkpoint: Path | None) -> None:
    if journal and checkpoint and os.path.realpath(journal) == os.path.realpath(checkpoint):
        raise ValueError("journal and checkpoint must be two files")


def _search_and_polish(
    search: Search, objective: Objective, callback: Callback | None, watchers: Watchers
) -> None:
    fit_population_to_time(search, objective, watchers)
    with objective.attached(search):
        clock = clock_for(search, objective)
        is_enough = None
        if callback is not None:
            is_enough = functools.partial(wants_stop, callback, fields_of(search))
        drive(search, objective, clock, is_enough, watchers)
        if search.is_due_for_polish:
            polish(search, objective, clock, watchers)
