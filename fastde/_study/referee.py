"""The function that a user's own algorithm gets. It counts, keeps the record, and ends the run."""

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastde._objectives.dispatch import choose_objective
from fastde._search.witnesses import Witness
from fastde._settings.constraints import Array
from fastde._settings.values import point_or_rows
from fastde._settings.violations import measure_linear, measure_nonlinear
from fastde._study.cases import CUSTOM, Case
from fastde.problems import Problem

_SECONDS_BETWEEN_WATCHES = 0.05
_ONE_PROCESS = "f counts its evaluations, so it must be called in the process that it was given to"


class RunIsOver(BaseException):
    """The budget is spent, or the target is reached."""


class Referee:
    def __init__(self, case: Case, seed: int, watchers: Sequence[Callable[[], None]]) -> None:
        self._case, self._constraints, self._watchers = case, case.constraints, watchers
        self._evaluate: Callable[[Array], Array]
        if isinstance(case.func, Problem):
            self._evaluate = case.func._batch_function(seed)
        else:
            objective = choose_objective(case.func, case.args, case.domain, case.batch, 1)
            self._evaluate = objective.values_at
        self._low, self._high = case.domain.box.T
        self._inner = (self._low.max(), self._high.min())  # a quick test, for a box that is a cube
        self._is_plain = self._constraints is None and not len(case.domain.integers)
        self._target = math.nan if case.target is None else case.target
        self._marks = np.array(case.terms.marks)
        self._lock, self._process, self._watch_due = threading.RLock(), os.getpid(), 0.0
        self._next_mark = 0
        self._first: list[Witness] = []
        self.curve = np.full(len(self._marks), math.inf)
        self.used = self.nfev = self.outside = 0
        self.best, self.point = math.inf, np.full(len(self._low), np.nan)
        self.violation = math.inf
        self.solved_at: int | None = None

    @property
    def is_over(self) -> bool:
        return self.used >= self._case.terms.max_evals or self.solved_at is not None

    def __reduce__(self) -> Any:
        raise TypeError(_ONE_PROCESS)

    def f(self, x: Any) -> Any:
        """The value at a point of shape (D,), or the values at the rows of shape (n, D)."""
        dim = len(self._low)
        given = point_or_rows(x, dim, "f")
        if os.getpid() != self._process:
            raise RuntimeError(_ONE_PROCESS)
        with self._lock:
            left = 0 if self.is_over else self._case.terms.max_evals - self.used
            rows = given.reshape(-1, dim)[:left]
            values = self._judge(rows) if len(rows) else np.zeros(0)
            if self.is_over:
                raise RunIsOver
            if time.perf_counter() > self._watch_due:
                self._watch()
        return values if given.ndim == 2 else float(values[0])

    def _watch(self) -> None:
        for watcher in self._watchers:
            watcher()
        self._watch_due = time.perf_counter() + _SECONDS_BETWEEN_WATCHES

    def _judge(self, rows: Array) -> Array:
        self.used += len(rows)  # also if the objective raises
        if self._is_plain and self._inner[0] <= rows.min() and rows.max() <= self._inner[1]:
            values = self._evaluate(rows)
            self._record(rows, values, None)
            return values
        rows = rows.copy()
        integers = self._case.domain.integers
        rows[:, integers] = np.floor(rows[:, integers] + 0.5)
        is_inside = ((self._low <= rows) & (rows <= self._high)).all(1)
        self.outside += len(rows) - int(is_inside.sum())
        is_rejected, violations = self._screen(rows, is_inside)
        counts = is_inside & ~is_rejected
        # A user's objective never sees a point that it may not be defined at.
        is_defined = counts if self._case.terms.key.suite == CUSTOM else np.isfinite(rows).all(1)
        values = np.full(len(rows), math.inf)
        if is_defined.any():
            values[is_defined] = self._evaluate(rows[is_defined])
        if (is_kept := ~is_rejected).any():
            counted = np.where(counts, values, math.inf)
            self._record(rows[is_kept], counted[is_kept], violations[is_kept])
        return values

    def _screen(self, rows: Array, is_inside: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], Array]:
        """Which points a constraint rejects, and each one's largest violation."""
        is_rejected, largest = np.zeros(len(rows), bool), np.zeros(len(rows))
        if self._constraints is None or not is_inside.any():
            return is_rejected, largest
        for measure in (measure_linear, measure_nonlinear):
            measured = measure(self._constraints, rows[is_inside])
            is_rejected[is_inside] |= measured.violations.any(1)
            largest[is_inside] = np.maximum(largest[is_inside], measured.largest)
        if self.best == math.inf:
            self.violation = min(self.violation, float(largest[is_inside].min()))
        return is_rejected, largest

    def _record(self, rows: Array, values: Array, violations: Array | None) -> None:
        first, self.nfev = self.nfev, self.nfev + len(rows)
        if math.isnan(values[best := values.argmin()]):
            values = np.where(np.isnan(values), math.inf, values)
            best = values.argmin()
        if self._next_mark < len(self._marks) and self._marks[self._next_mark] <= self.nfev:
            passed = slice(self._next_mark, int(self._marks.searchsorted(self.nfev, "right")))
            so_far = np.minimum.accumulate(np.minimum(values, self.best))
            self.curve[passed], self._next_mark = (
                so_far[self._marks[passed] - first - 1],
                passed.stop,
            )
        if values[best] < self.best:
            self.best, self.point = float(values[best]), rows[best].copy()
            self.violation = 0.0 if violations is None else float(violations[best])
            if self.best <= self._target:
                self.solved_at = first + 1 + int(np.argmax(values <= self._target))
        if len(self._first) < 2:
            self._note_witnesses(rows, values)

    def _note_witnesses(self, rows: Array, values: Array) -> None:
        for x, value in zip(rows, values.tolist(), strict=True):
            is_new = all(value != each.value for each in self._first)
            if len(self._first) < 2 and math.isfinite(value) and is_new:
                self._first.append(Witness(x.copy(), value, None, is_chosen=False))

    def values_at_marks(self) -> Array:
        """And then the best. The marks that the run did not reach have the best too."""
        self.curve[self._next_mark :] = self.best
        return np.append(self.curve, self.best)

    def witnesses(self) -> list[Witness]:
        found = list(self._first)
        if math.isfinite(self.best) and all(each.value != self.best for each in found):
            found.append(Witness(self.point, self.best, None, is_chosen=True))
        if self._constraints is None or not self._constraints.nonlinear or not found:
            return found
        measured = measure_nonlinear(self._constraints, np.array([each.x for each in found]))
        pairs = zip(found, measured.values, strict=True)
        return [each._replace(constraint_values=values) for each, values in pairs]
