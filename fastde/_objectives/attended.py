"""Evaluating points one by one, for a run that skips failures, times them out, keeps a journal,
or is asynchronous.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fastde._objectives.failures import MOST_FAILURES_AT_FIRST, Policy, add_note, note_points
from fastde._objectives.workers import LONGEST_WAIT, Take, WorkerObjective
from fastde._search.search import Handout, Search
from fastde._settings.constraints import Array
from fastde._workers.errors import TimedOut, WorkerDied, text_of
from fastde._workers.evaluation import Attempt, Attempting, Failure
from fastde._workers.pools import MapPool, ThisProcess, WatchedExecutor
from fastde._workers.processes import Processes
from fastde._workers.tasks import Pool, Reply

_LONGEST_MESSAGE = 500


def _is_the_points_fault(error: BaseException) -> bool:
    """And not that of a pool which is broken, or which cannot open the objective."""
    return isinstance(error, TimedOut) or (isinstance(error, WorkerDied) and error.is_replaced)


class AttendedObjective(WorkerObjective):
    """A task is one call of the objective, so that a death or a time-out has one culprit."""

    def __init__(
        self,
        func: Callable[..., Any],
        args: tuple[Any, ...],
        batch: bool,
        workers: Any,
        policy: Policy,
    ) -> None:
        super().__init__(func, args, batch, workers)
        self._policy = policy
        self._is_map = callable(workers) and not hasattr(workers, "submit")
        if self._is_map and policy.timeout < math.inf:
            raise ValueError(
                "eval_timeout cannot watch a map: give workers a number, an Executor or a client"
            )
        self._is_here = workers == 1 and policy.timeout == math.inf
        self.is_remote = not (self._is_here or self._is_map)
        self._sent_at: dict[int, float] = {}
        self._note_attempt: Callable[[str | None], None] = lambda failure: None
        self._first_failure: BaseException | None = None
        self._failures_at_first: float = 0  # -inf once an evaluation has returned

    def _new_pool(self) -> Pool:
        work = Attempting(self.func, self.args, self._batch)
        if self._is_here:
            return ThisProcess(work)
        if isinstance(self._workers, int):
            return Processes(self._workers, work)
        return (MapPool if self._is_map else WatchedExecutor)(self._workers, work)

    @contextmanager
    def attached(self, search: Search) -> Iterator[None]:
        has_one_returned = search.evaluations > search.failures
        self._failures_at_first = -math.inf if has_one_returned else search.failures
        self._note_attempt = search.note_attempt
        with super().attached(search):
            yield

    def value_at(self, x: Array) -> float:
        self._drop_tasks()
        return float(self.values_at(x[None])[0])

    # Points go out

    def _begin_round(self, handout: Handout) -> None:
        if self._batch:
            super()._begin_round(handout)
        else:
            self._unsent.extend(handout.singles())

    def _send_part(self, part: Handout) -> None:
        self._sent_at[id(part)] = time.perf_counter()
        items: Any = part.points[None] if self._batch else part.points
        self._pool.send(part, items, self._policy.timeout * len(part.rows))

    def sample(self, search: Search, count: int) -> None:
        if search.settings.is_asynchronous:
            self._evaluate_some(search, count)
        else:
            super().sample(search, count)

    def _evaluate_some(self, search: Search, most: int, whole_batch: bool = True) -> None:
        if not search.settings.is_asynchronous:
            super()._evaluate_some(search, most, whole_batch)
            return
        self._unsent.extend(search.hand_out(self._pool.room - len(self._unsent)).singles())
        if self._unsent or self._out or not self._pool.room:
            self._exchange(search.take_back)

    # Values come back

    def _exchange(self, take: Take) -> None:
        self._send()
        errors: list[BaseException] = []
        for reply in self._pool.collect(LONGEST_WAIT):
            try:
                self._take_values(reply, take)
            except (Exception, SystemExit) as error:  # the other replies still count
                errors.append(error)
        if errors:
            raise errors[0]

    def _attempt_in(self, reply: Reply) -> Attempt:
        seconds = time.perf_counter() - self._sent_at.pop(id(reply.ticket))
        if reply.error is None:
            attempt: Attempt = reply.results[0]
            return attempt
        if _is_the_points_fault(reply.error):
            return Attempt(Failure(reply.error), seconds)
        raise reply.error

    def _take_values(self, reply: Reply, take: Take) -> int:
        if not reply.is_last:
            return 0
        self._out -= 1
        part, (outcome, seconds) = reply.ticket, self._attempt_in(reply)
        if isinstance(outcome, Failure):
            self._take_failure(part, outcome.error, seconds, take)
            return 0
        values = np.atleast_1d(outcome).tolist()
        self._failures_at_first = -math.inf
        self._compare_with_caller(self._pool.doubts, part.points[0], values[0])
        self._write(part, values, seconds, "")
        self._note_attempt(None)
        take(part, values)
        return len(values)

    def _take_failure(
        self, part: Handout, error: BaseException, seconds: float, take: Take
    ) -> None:
        if self._policy.skips and len(part.rows) > 1:  # to find which of a batch's points fail
            self._unsent.extend(part.singles())
            return
        values = [math.nan] * len(part.rows)
        text = f"{type(error).__name__}: {text_of(error)}"
        self._write(part, values, seconds, text)
        note_points(error, part.points, self.variables)
        if not self._policy.skips:
            raise error
        self.last_skipped = error
        self._note_attempt(text[:_LONGEST_MESSAGE])
        take(part, values)
        if self._first_failure is None:
            self._first_failure = error
        self._failures_at_first += 1
        if self._failures_at_first >= MOST_FAILURES_AT_FIRST:
            note = (
                f"The first {MOST_FAILURES_AT_FIRST} evaluations all failed, and this is the first"
            )
            add_note(self._first_failure, note)
            raise self._first_failure

    def _write(self, part: Handout, values: list[float], seconds: float, failure: str) -> None:
        if self.journal is None:
            return
        for x, value, violation in zip(part.points, values, part.violations, strict=True):
            self.journal.add(x, value, violation, seconds / len(values), failure)
