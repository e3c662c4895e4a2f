"""Further kinds of pool, for evaluations that are watched one by one."""

import collections
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fastde._workers.errors import TimedOut
from fastde._workers.executors import ExecutorPool, Mapper, width_of
from fastde._workers.tasks import Reply, Work

_SECONDS_BETWEEN_COUNTS = 1.0  # of a cluster's workers, since asking takes a journey


class WatchedExecutor(ExecutorPool):
    """Gets only as many tasks as it has free workers, so that a task starts when it is sent.

    A late task cannot be ended. It is abandoned, and holds its worker until it ends by itself.
    """

    def __init__(self, executor: Any, work: Work) -> None:
        super().__init__(executor, work)
        self._limits: dict[int, float] = {}  # by the ticket's id
        self._began: dict[Any, float] = {}  # by task
        self._abandoned: set[Any] = set()
        self._counted = (-math.inf, 0)

    @property
    def room(self) -> int:
        if time.monotonic() > self._counted[0] + _SECONDS_BETWEEN_COUNTS:
            self._counted = (time.monotonic(), self.width)
        return max(0, self._counted[1] - len(self._tasks))

    def send(self, ticket: Any, items: Sequence[Any], seconds: float = math.inf) -> None:
        self._limits[id(ticket)] = seconds
        super().send(ticket, items)

    def _reply_to(self, task: Any) -> Reply | None:
        self._began.pop(task, None)
        if task in self._abandoned:
            self._abandoned.remove(task)
            del self._tasks[task]
            return None
        if (reply := super()._reply_to(task)) is not None:
            del self._limits[id(reply.ticket)]
        return reply

    def _overdue(self) -> Iterator[Reply]:
        now = time.monotonic()
        for task, (ticket, _, _) in self._tasks.items():
            is_running = not task.done() and getattr(task, "running", lambda: True)()
            if task in self._abandoned or not is_running:
                continue
            if now - self._began.setdefault(task, now) > self._limits[id(ticket)]:
                self._abandoned.add(task)
                yield Reply(ticket, [], TimedOut(self._limits.pop(id(ticket))))

    def collect(self, seconds: float) -> list[Reply]:
        return [*super().collect(seconds), *self._overdue()]


class MapPool:
    """A map takes a list at a time, so what is sent waits until the last list is done."""

    def __init__(self, map_like: Callable[..., Any], work: Work) -> None:
        self._map = Mapper(map_like, work)
        self.width = width_of(map_like)
        self._unsent: list[tuple[Any, Any]] = []
        self._tickets: collections.deque[Any] = collections.deque()
        self._results: Iterator[Any] = iter(())

    @property
    def room(self) -> int:
        return 0 if self._tickets else self.width - len(self._unsent)

    @property
    def doubts(self) -> list[str]:
        return self._map.doubts

    def send(self, ticket: Any, items: Sequence[Any], seconds: float = math.inf) -> None:
        (item,) = items
        self._unsent.append((ticket, item))

    def collect(self, seconds: float) -> list[Reply]:
        if seconds and self._unsent:
            self._tickets.extend(ticket for ticket, _ in self._unsent)
            self._results = self._map([item for _, item in self._unsent])
            self._unsent = []
        if not (seconds and self._tickets):
            return []
        result = next(self._results)
        return [Reply(self._tickets.popleft(), [result])]

    def close(self) -> None:
        pass


class ThisProcess:
    width = 1

    def __init__(self, work: Work) -> None:
        self._work = work
        self._task: tuple[Any, Sequence[Any]] | None = None
        self.doubts: list[str] = []

    @property
    def room(self) -> int:
        return int(self._task is None)

    def send(self, ticket: Any, items: Sequence[Any], seconds: float = math.inf) -> None:
        self._task = (ticket, items)

    def collect(self, seconds: float) -> list[Reply]:
        if not seconds or self._task is None:
            return []
        (ticket, items), self._task = self._task, None
        return [Reply(ticket, [*map(self._work, items)])]

    def close(self) -> None:
        pass
