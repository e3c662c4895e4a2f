"""The Optimizer: a search that its caller steps through, or lets run."""

import functools
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import OptimizeResult

from fastde._checkpoint.autosave import Autosave
from fastde._checkpoint.encoding import decode, encode
from fastde._checkpoint.files import read_checkpoint, write_checkpoint
from fastde._objectives.dispatch import choose_objective
from fastde._polish.finishing import polish
from fastde._running.clock import Clock
from fastde._running.driver import drive
from fastde._running.first_sample import fit_population_to_time
from fastde._running.progress import ProgressWatcher
from fastde._search.lazy_result import Callback, wants_stop
from fastde._search.result import fields_of, result_of
from fastde._search.search import INTERRUPTED, Search
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.settings import DEFAULT_VARIANT, DEFAULT_XTOL, Seed, read_settings
from fastde._settings.values import many_values, read_violations
from fastde_kernels.machine.events import compile_notice

Path = str | os.PathLike[str]


class Optimizer:
    """One run, whose points the caller evaluates. The arguments are those of `minimize`.

    >>> opt = Optimizer([(-5, 5)] * 2, max_evals=2_000, seed=1)
    >>> while not opt.done:
    ...     opt.tell([x @ x for x in opt.ask()])
    >>> opt.result.fun < 1e-8
    True
    """

    def __init__(
        self,
        bounds: Any,
        *,
        variant: str = DEFAULT_VARIANT,
        options: Mapping[str, Any] | None = None,
        pop_size: int | None = None,
        max_evals: float | None = None,
        max_time: float | None = None,
        target: float | None = None,
        xtol: float = DEFAULT_XTOL,
        x0: ArrayLike | None = None,
        seed: Seed = None,
        constraints: Any = (),
        integrality: ArrayLike | None = None,
        polish: bool = False,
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
        )
        self._begin(Search(settings), any_seed=seed is None)

    def _begin(self, search: Search, any_seed: bool = False) -> None:
        self._search = search
        self._any_seed = any_seed
        self._clock: Clock | None = None

    @property
    def done(self) -> bool:
        """Whether the budget, the time, the target or convergence has ended the run."""
        return self._search.is_over

    @property
    def result(self) -> OptimizeResult:
        """The result so far, as `minimize` gives it. Its arrays are copies."""
        return result_of(self._search)

    def ask(self) -> NDArray[np.float64]:
        """The next points to evaluate, one per row. Asking again before `tell` repeats them.

        They all meet the constraints. There are none only if rejections use up the budget.
        """
        search = self._search
        if self.done:
            raise RuntimeError(
                f"the run is over, so there is nothing to ask. {self.result.message}"
            )
        if search.settings.polish:
            raise ValueError("polish=True calls the objective itself: use run(), not ask and tell")
        search.open()
        search.link_constraints()
        self._clock = self._clock or Clock(search)
        while not self.done and not len(search.waiting_points(1)):
            search.take([])  # the constraints rejected the whole batch
            self._clock.check()
        return search.lend_batch()

    def tell(self, values: ArrayLike, violations: ArrayLike | None = None) -> None:
        """Give the values of the points from `ask`, in their order.

        `violations` holds one number, or one row of numbers, per point. A point is infeasible if
        any of them is positive or NaN, and its value is then ignored.
        """
        search = self._search
        if not search.notes.asked:
            raise RuntimeError("tell() needs a call of ask() before it")
        if self.done:  # the rejections in ask() ended the run
            return
        shape = search.waiting_points(LARGEST_COUNT).shape
        checked = many_values(values, shape, "tell()")
        rows = None if violations is None else read_violations(violations, shape[0])
        search.take(checked, rows)
        self._clock = self._clock or Clock(search)
        self._clock.check()

    def run(
        self,
        func: Callable[..., Any],
        args: Any = (),
        *,
        batch: bool = False,
        workers: Any = 1,
        callback: Callback | None = None,
        progress: bool = False,
        checkpoint: Path | None = None,
    ) -> OptimizeResult:
        """Go on to the end with this objective. The arguments are those of `minimize`.

        After an exception or Ctrl-C, `result` holds the work done, and `run` continues it.
        """
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {callback!r}")
        objective = choose_objective(func, args, self._search.settings.dim, batch, workers)
        watchers: list[Callable[[], None]] = []
        with ExitStack() as stack:
            stack.enter_context(compile_notice(progress))
            stack.enter_context(objective.opened())
            if checkpoint is not None:
                autosave = Autosave(checkpoint, self._search, objective, self._any_seed)
                self._search = autosave.search
                watchers.append(stack.enter_context(closing(autosave)))
            search = self._search
            search.resume()
            self._clock = None
            try:
                search.open()
                search.link_constraints()
                if progress:
                    watchers.append(stack.enter_context(closing(ProgressWatcher(search))))
                fit_population_to_time(search, objective, watchers)
                stack.enter_context(objective.attached(search))
                clock = Clock(search)
                is_enough = None
                if callback is not None:
                    is_enough = functools.partial(wants_stop, callback, fields_of(search))
                drive(search, objective, clock, is_enough, watchers)
                if search.is_due_for_polish:
                    polish(search, objective, clock, watchers)
            except BaseException:
                search.stop(INTERRUPTED)
                raise
        return self.result

    def save(self, path: Path) -> None:
        """Write a checkpoint, atomically. This works between `ask` and `tell` too."""
        write_checkpoint(path, self._search)

    @classmethod
    def load(cls, path: Path, *, constraints: Any = None) -> "Optimizer":
        """Read a checkpoint. It holds no code, so nonlinear `constraints` must be given again."""
        optimizer = cls.__new__(cls)
        optimizer._begin(read_checkpoint(path, constraints))
        return optimizer

    def __getstate__(self) -> tuple[bytes, Any]:
        constraints = self._search.settings.constraints
        return b"".join(encode(self._search)), constraints and constraints.nonlinear

    def __setstate__(self, state: tuple[bytes, Any]) -> None:
        self._begin(decode(*state))
