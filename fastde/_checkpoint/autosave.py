"""Resuming from a checkpoint, and saving to it as a run goes on."""

import os
import time
import warnings
from pathlib import Path

from fastde._checkpoint.files import read_checkpoint, refusal, remove_drafts, write_checkpoint
from fastde._objectives.fingerprint import fingerprint, is_same_value
from fastde._objectives.in_python import Objective
from fastde._search.search import Search
from fastde._settings.violations import is_feasible
from fastde_kernels.state import keys

_SHORTEST_PAUSE = 1.0  # seconds
_PAUSE_PER_SAVING = 20  # so that saving takes at most a twentieth of the time


class Autosave:
    """`search` is the one to go on with: the file's, unless the given one is further on."""

    def __init__(
        self, path: str | os.PathLike[str], search: Search, objective: Objective, any_seed: bool
    ) -> None:
        constraints = search.settings.constraints
        self._nonlinear = list(constraints.nonlinear) if constraints else []
        self._path, self._objective, self.search = Path(path).absolute(), objective, search
        first = self._fingerprint()
        if self._path.exists():
            any_seed = any_seed and not search.state.used
            stored = read_checkpoint(path, self._nonlinear, search.settings, any_seed)
            if first not in stored.notes.fingerprints:
                self._check_problem(stored)
            self.search = stored if stored.state.used >= search.state.used else search
        self.search.note_fingerprints([first])
        remove_drafts(self._path)
        self._save()  # so that a path that cannot be written fails now

    def _fingerprint(self) -> str:
        limits = [constraint.fun for constraint in self._nonlinear]
        return fingerprint(self._objective.func, self._objective.args, limits)

    def _check_problem(self, stored: Search) -> None:
        """The code has changed, perhaps harmlessly. One evaluation, outside the budget, tells."""
        record, settings = stored.state.record, stored.settings
        if record.key >= keys.INFEASIBLE:
            return
        x, value = record.point[: settings.dim].copy(), stored.best_value
        if not is_feasible(settings.constraints, x):
            raise refusal(self._path, "it belongs to another problem, with other constraints")
        if not is_same_value(value, now := self._objective.value_at(x)):
            raise refusal(
                self._path,
                f"it belongs to another problem: its best point had the value {value}, and this "
                f"objective gives {now}. (Optimizer.load(path).run(func) would go on regardless)",
            )

    def _save(self) -> None:
        start = time.perf_counter()
        self._due = start + 10 * _SHORTEST_PAUSE  # stands if the writing fails
        write_checkpoint(self._path, self.search)
        now = time.perf_counter()
        self._due = now + max(_SHORTEST_PAUSE, _PAUSE_PER_SAVING * (now - start))

    def _try_to_save(self) -> None:
        """A full disk must not end a run that can still finish."""
        try:
            self._save()
        except OSError as error:
            warnings.warn(f"{error}. The previous one stands", RuntimeWarning, stacklevel=2)

    def __call__(self) -> None:
        if time.perf_counter() >= self._due:
            self._try_to_save()

    def close(self) -> None:
        last = self._fingerprint()  # an objective may count its calls
        self.search.note_fingerprints([*self.search.notes.fingerprints, last])
        self._try_to_save()
