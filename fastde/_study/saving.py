"""Saving finished runs, each with the problem that it was made on."""

import time
from collections.abc import Callable, Sequence

from fastde._search.witnesses import Witness
from fastde._study.cases import Key
from fastde._study.conflicts import other_problem, refusal
from fastde._study.jobs import Ending, Job
from fastde._study.store import Store

Finished = list[tuple[Job, Ending]]

_SAVE_SECONDS = 0.1  # short runs share a commit, which costs the disk as much as such a run


def _identity(witnesses: Sequence[Witness]) -> list[bytes]:
    return [witness.x.tobytes() + repr(witness.value).encode() for witness in witnesses]


def _merit(witnesses: Sequence[Witness]) -> tuple[bool, bool]:
    """A run that found no feasible point says nothing of the objective."""
    return bool(witnesses), any(witness.value is not None for witness in witnesses)


class Saver:
    """A problem's first run gives it its witnesses. Any that another sweep gives are checked."""

    def __init__(
        self, store: Store, checked: dict[Key, list[Witness]], on_saved: Callable[[Job], None]
    ) -> None:
        self._store = store
        self._checked = {key: _identity(witnesses) for key, witnesses in checked.items()}
        self._on_saved = on_saved
        self._waiting: Finished = []
        self._due = 0.0

    def add(self, job: Job, ending: Ending) -> None:
        self._waiting.append((job, ending))

    def save_if_due(self) -> None:
        if self._waiting and time.perf_counter() >= self._due:
            self.save()
            self._due = time.perf_counter() + _SAVE_SECONDS

    def save(self) -> None:
        while self._waiting:
            for job, witnesses in self._save_what_is_checked():
                key = job.case.terms.key
                if conflict := other_problem(job.case, witnesses):  # with no lock held
                    self._waiting = [
                        each for each in self._waiting if each[0].case.terms.key != key
                    ]
                    raise refusal(self._store.name, conflict, is_untouched=False)
                self._checked[key] = _identity(witnesses)

    def _save_what_is_checked(self) -> list[tuple[Job, list[Witness]]]:
        """Returns the witnesses that keep the other runs waiting."""
        unchecked: dict[Key, tuple[Job, list[Witness]]] = {}
        saved, left = [], []
        with self._store.transaction():
            for job, ending in self._waiting:
                key = job.case.terms.key
                stored = self._store.witnesses(key)
                is_unchecked = stored and _identity(stored) != self._checked.get(key)
                if is_unchecked and ending.outcome.failure is None:
                    unchecked[key] = (job, stored)
                    left.append((job, ending))
                    continue
                if _merit(ending.witnesses) > _merit(stored):
                    self._store.set_witnesses(key, ending.witnesses)
                    self._checked[key] = _identity(ending.witnesses)
                self._store.add(job.contender.label, key, job.run, ending.outcome)
                saved.append(job)
        self._waiting = left
        for job in saved:
            self._on_saved(job)
        return list(unchecked.values())
