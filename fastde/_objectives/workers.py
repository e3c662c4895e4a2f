"""Evaluating a Python objective on processes, an Executor, a Dask client or a map."""

import collections
import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from fastde._objectives.failures import note_points
from fastde._objectives.in_python import Objective, OutOfTime
from fastde._objectives.recognition import disagreement
from fastde._search.search import Handout, Search
from fastde._search.witnesses import Witness
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.constraints import Array
from fastde._settings.values import many_values, one_value
from fastde._workers.errors import ADVICE, WorkerDied, other_function
from fastde._workers.evaluation import Evaluation
from fastde._workers.executors import ExecutorPool, Mapper, gathered, width_of
from fastde._workers.processes import Processes
from fastde._workers.tasks import Pool, Reply

_SHORTEST_TASK = 0.01  # seconds; cheap points travel together, until a task takes about this long
LONGEST_WAIT = 0.05  # after which the clock and the checkpoint get their turn

Take = Callable[[Handout, Any], None]


class _Elsewhere(Objective):
    def __init__(self, func: Callable[..., Any], args: tuple[Any, ...], batch: bool) -> None:
        super().__init__(func, gathered(args))
        self._batch = batch
        self._evaluation = Evaluation(func, self.args, batch)
        self._is_compared = False

    def _values_here(self, points: Array) -> Array:
        if self._batch:
            return np.asarray(self._evaluation(points))
        return np.array([self._evaluation(x) for x in points])

    def _compare_with_caller(self, doubts: list[str], x: Array, value: float) -> None:
        """Where some of the objective's state may not have been sent, it is called here too."""
        if self._is_compared or not doubts:
            return
        try:
            differs = disagreement([Witness(x, value, None, False)], self._values_here, None)
        except Exception:  # it may run only on the workers, so that there is nothing to compare
            self._is_compared = True
            return
        if differs:
            raise RuntimeError(f"{other_function(doubts)}. {ADVICE}")
        self._is_compared = math.isfinite(value)

    def value_at(self, x: Array) -> float:
        """On the caller's own workers, where the objective may have to run."""
        return float(self.values_at(x[None])[0])


class MapObjective(_Elsewhere):
    def __init__(
        self, func: Callable[..., Any], args: tuple[Any, ...], batch: bool, map_like: Any
    ) -> None:
        super().__init__(func, args, batch)
        self._map = Mapper(map_like, self._evaluation)
        self._parts = width_of(map_like)
        self._awaited = 0
        self.width = None if batch else self._parts

    def _mapped(self, items: list[Array]) -> Iterator[tuple[Array, Any]]:
        count = 0
        try:
            for item, result in zip(items, self._map(items), strict=True):
                yield item, result
                count += 1
        except (Exception, SystemExit) as error:  # a map may raise before it gives earlier results
            if count < len(items):
                note_points(error, np.vstack(items[count:]), self.variables)
            raise

    def _coming(self, points: Array) -> Iterator[list[float]]:
        if not len(points):
            return
        items = np.array_split(points, min(len(points), self._parts)) if self._batch else points
        for item, result in self._mapped(list(items)):
            if self._batch:
                values = many_values(result, item.shape, "the map in workers").tolist()
            else:
                values = [one_value(result)]
            self._compare_with_caller(self._map.doubts, item[0] if self._batch else item, values[0])
            yield values

    def values_at(self, points: Array) -> Array:
        return np.concatenate(list(self._coming(points)))

    def _take(self, search: Search, deadline: float) -> None:
        values: list[float] = []
        try:
            for more in self._pending:
                values += more
                if len(values) < self._awaited and time.perf_counter() > deadline:
                    break
        finally:  # what was evaluated counts, also before an exception or Ctrl-C
            self._awaited -= len(values)
            search.take(values)

    def _begin(self, points: Array) -> None:
        self._pending, self._awaited = self._coming(points), len(points)

    def sample(self, search: Search, count: int) -> None:
        self._begin(search.waiting_points(count))
        self._take(search, math.inf)

    def _evaluate_some(self, search: Search, most: int) -> None:
        if not self._awaited:
            self._begin(search.waiting_points(LARGEST_COUNT))
        self._take(search, self.deadline)


class WorkerObjective(_Elsewhere):
    """Values are taken as they come back, in any order."""

    is_remote = True

    def __init__(
        self, func: Callable[..., Any], args: tuple[Any, ...], batch: bool, workers: Any
    ) -> None:
        super().__init__(func, args, batch)
        self._workers = workers
        self._opened_pool: Pool | None = None
        self._users = 0
        self._unsent: collections.deque[Handout] = collections.deque()
        self._out = 0
        self._seconds_each = _SHORTEST_TASK
        self._round = (0.0, 0, 0)  # its start, its points, and the workers that they keep busy
        self.width = None if batch else self._width()

    def _width(self) -> int:
        return self._workers if isinstance(self._workers, int) else width_of(self._workers)

    @property
    def _pool(self) -> Pool:
        if self._opened_pool is None:
            self._opened_pool = self._new_pool()
        return self._opened_pool

    def _new_pool(self) -> Pool:
        if isinstance(self._workers, int):
            return Processes(self._workers, self._evaluation)
        return ExecutorPool(self._workers, self._evaluation)

    @contextmanager
    def opened(self) -> Iterator[None]:
        self._users += 1
        try:
            yield
        finally:
            self._users -= 1
            if not self._users and self._opened_pool is not None:
                pool, self._opened_pool = self._opened_pool, None
                self._unsent.clear()
                self._out = 0
                pool.close()

    @contextmanager
    def attached(self, search: Search) -> Iterator[None]:
        with self.opened():
            try:
                yield
            finally:
                if self._out and (self._is_compared or not self._pool.doubts):
                    self._keep_what_has_come(search)

    def _keep_what_has_come(self, search: Search) -> None:
        with suppress(Exception):  # it must not hide what ended the run
            for reply in self._pool.collect(0):
                self._take_values(reply, search.take_back)

    def _drop_tasks(self) -> None:
        """Those of a search that has stopped."""
        self._unsent.clear()
        if self._out:
            self._pool.close()
            self._opened_pool, self._out = None, 0

    def value_at(self, x: Array) -> float:
        """Our own processes would only add a journey, unless the point might outlast the time."""
        if isinstance(self._workers, int) and self.seconds_left() == math.inf:
            with self._noting(x):
                return float(self._values_here(x[None])[0])
        self._drop_tasks()
        return super().value_at(x)

    def values_at(self, points: Array) -> Array:
        values = np.empty(len(points))

        def take(handout: Handout, results: Any) -> None:
            values[handout.rows] = results

        with self.opened():
            self._begin_round(Handout(-1, np.arange(len(points)), points, np.zeros(len(points))))
            if not self._finish_round(take):
                self._drop_tasks()
                raise OutOfTime
        return values

    def _finish_round(self, take: Take) -> bool:
        """Whether the time sufficed."""
        while self._unsent or self._out:
            if self.is_remote and self.seconds_left() <= 0:
                return False
            self._exchange(take)
        return True

    def sample(self, search: Search, count: int) -> None:
        self._evaluate_some(search, count, whole_batch=False)
        self._finish_round(search.take_back)

    def _evaluate_some(self, search: Search, most: int, whole_batch: bool = True) -> None:
        if not self._unsent and not self._out:
            handout = search.hand_out(LARGEST_COUNT if whole_batch else most)
            if not len(handout.rows):
                search.take([])
                return
            self._begin_round(handout)
        self._exchange(search.take_back)

    def _begin_round(self, handout: Handout) -> None:
        count = len(handout.rows)
        parts = width = self._width()
        if not self._batch:
            parts = max(parts, round(count * self._seconds_each / _SHORTEST_TASK))
        ends = np.linspace(0, count, min(parts, count) + 1).round().astype(int)
        self._unsent.extend(handout.part(slice(*pair)) for pair in itertools.pairwise(ends))
        self._round = (time.perf_counter(), count, min(width, count))

    def _send(self) -> None:
        for _ in range(min(self._pool.room, len(self._unsent))):
            self._out += 1
            self._send_part(self._unsent.popleft())

    def _send_part(self, part: Handout) -> None:
        items: Any = part.points[None] if self._batch else part.points
        self._pool.send(part, items)

    def _exchange(self, take: Take) -> None:
        self._send()
        replies = self._pool.collect(LONGEST_WAIT)
        errors = [reply.error for reply in replies if reply.error is not None]
        for reply in replies:
            done = self._take_values(reply, take)
            self._out -= reply.is_last
            if reply.is_last and done < len(reply.ticket.rows):  # they were slower than thought
                self._unsent.extend(reply.ticket.singles()[done:])
            if reply.error is not None:
                is_one_known = not self._batch and not isinstance(reply.error, WorkerDied)
                suspects = reply.ticket.points[done : done + 1 if is_one_known else None]
                note_points(reply.error, suspects, self.variables)
        if errors:
            raise errors[0]
        if not self._unsent and not self._out:
            start, count, busy = self._round
            self._seconds_each = (time.perf_counter() - start) * busy / count

    def _take_values(self, reply: Reply, take: Take) -> int:
        values = reply.results[0].tolist() if self._batch and reply.results else reply.results
        done = reply.ticket.part(slice(len(values)))
        if values:
            self._compare_with_caller(self._pool.doubts, done.points[0], values[0])
            take(done, values)
        return len(values)
