"""What every kind of pool has in common. A task is a list of items, worked through in order."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from fastde._workers.errors import Carried

Work = Callable[[Any], Any]

# After so long a worker hands the rest of a task back, so that slow items get shared out.
TASK_SECONDS = 0.1


class Reply(NamedTuple):
    ticket: Any  # as it was sent with the task
    results: list[Any]  # of its first items; all so far
    error: BaseException | None = None  # of the item after those
    is_last: bool = True


class Pool(Protocol):
    @property
    def width(self) -> int:
        """How many tasks run at once, as far as can be told."""

    @property
    def room(self) -> int:
        """How many more tasks it should be sent now."""

    @property
    def doubts(self) -> list[str]:
        """What may hold state that could not be sent, so that the caller should compare a value."""

    def send(self, ticket: Any, items: Sequence[Any], seconds: float = math.inf) -> None:
        """A task that runs for more than so many seconds gets a TimedOut as its reply."""

    def collect(self, seconds: float) -> list[Reply]:
        """The replies that have come, waiting so long for one. No wait is endless, for Ctrl-C."""

    def close(self) -> None:
        """Drop whatever is unfinished."""


def work_through(work: Work, items: Sequence[Any], results: list[Any]) -> BaseException | None:
    """Append to `results`, and return any exception."""
    end = time.perf_counter() + TASK_SECONDS
    try:
        for item in items:
            results.append(work(item))
            if time.perf_counter() > end:
                break
    except BaseException as error:
        return error
    return None


def delivered(error: BaseException | None) -> BaseException | None:
    return error.original() if isinstance(error, Carried) else error
