"""Resuming from a checkpoint, and saving to it as a run goes on."""

import math
import os
import time
import warnings
from pathlib import Path

from fastde._checkpoint.files import read_checkpoint, refusal, remove_drafts, write_checkpoint
from fastde._objectives.failures import add_note
from fastde._objectives.in_python import Objective, OutOfTime
from fastde._objectives.recognition import disagreement
from fastde._search.search import TIME_SPENT, Search
from fastde._search.witnesses import witnesses_of

_SHORTEST_PAUSE = 1.0  # seconds
_LEAST_PATIENCE = 10.0  # seconds for recognising the problem, in which workers must also start
_PAUSE_PER_SAVING = 20  # so that saving takes at most a twentieth of the time


def _values_held(search: Search) -> int:
    return search.state.used + len(search.early_values)


def _is_finished(search: Search) -> bool:
    is_searched = not search.running or search.notes.stopped_by == TIME_SPENT
    return is_searched and not search.is_due_for_polish


class Autosave:
    """`search` is the one to go on with: the file's, unless the given one is further on."""

    def __init__(
        self, path: str | os.PathLike[str], search: Search, objective: Objective, any_seed: bool
    ) -> None:
        self._path = Path(path).absolute()
        self.search = search
        if self._path.exists():
            stored = self._read(objective, any_seed and not _values_held(search))
            if _values_held(stored) >= _values_held(search):
                self.search = stored
        # A finished run's file is only read, so it may be read-only.
        self._is_needed = self.search is search or not _is_finished(self.search)
        if self._is_needed:
            remove_drafts(self._path)
            self._save()  # so that a path that cannot be written fails now

    def _read(self, objective: Objective, any_seed: bool) -> Search:
        constraints = self.search.settings.constraints
        nonlinear = list(constraints.nonlinear) if constraints else []
        settings = self.search.settings
        stored = read_checkpoint(self._path, nonlinear, settings.variables, settings, any_seed)
        difference = self._difference(stored, objective)
        if difference and stored.running and stored.failures == stored.evaluations > 0:
            return self.search  # it holds no value, and what made them all fail was mended
        if difference:
            raise refusal(
                self._path,
                f"it belongs to another problem: {difference}. "
                "(Optimizer.load(path).run(func) would go on regardless)",
            )
        return stored

    def _difference(self, stored: Search, objective: Objective) -> str | None:
        settings = self.search.settings
        patience = max(settings.max_time or math.inf, _LEAST_PATIENCE)
        deadline = time.perf_counter() + patience
        objective.seconds_left = lambda: deadline - time.perf_counter()
        try:
            witnesses = witnesses_of(stored)
            difference = disagreement(witnesses, objective.values_at, settings.constraints)
            if difference and difference.endswith("nan") and objective.last_skipped is not None:
                raise objective.last_skipped
        except OutOfTime:
            raise TimeoutError(
                f"max_time passed while the points of the checkpoint {self._path} were evaluated "
                "again. It is intact"
            ) from None
        except (Exception, SystemExit) as error:
            add_note(error, f"This came at a point of the checkpoint {self._path}, which is intact")
            raise
        finally:
            objective.seconds_left = lambda: math.inf
        return difference

    def _save(self) -> None:
        start = time.perf_counter()
        self._due = start + 10 * _SHORTEST_PAUSE  # stands if the writing fails
        held = _values_held(self.search)
        write_checkpoint(self._path, self.search)
        self._values_saved = held
        now = time.perf_counter()
        self._due = now + max(_SHORTEST_PAUSE, _PAUSE_PER_SAVING * (now - start))

    def _try_to_save(self) -> None:
        """A full disk must not end a run that can still finish."""
        try:
            self._save()
        except OSError as error:
            warnings.warn(f"{error}. The previous one stands", RuntimeWarning, stacklevel=2)

    def __call__(self) -> None:
        is_due = self._is_needed and time.perf_counter() >= self._due
        if is_due and _values_held(self.search) != self._values_saved:
            self._try_to_save()

    def close(self) -> None:
        if self._is_needed:
            self._try_to_save()
