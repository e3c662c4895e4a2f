"""Running a search to its end in short slices, between which Python gets its turn."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from scipy.optimize import OptimizeResult

from fastde._objectives.in_python import Objective
from fastde._running.clock import Clock
from fastde._running.progress import progress_bar
from fastde._search.result import CALLBACK, best_value
from fastde._search.search import Search
from fastde._settings.checks import LARGEST_COUNT

Callback = Callable[[OptimizeResult], Any]

_SLICE_SECONDS = 0.05
# A slice starts at one evaluation and grows only so fast, because the objective may be slow.
_GROWTH = 8


def _next_quota(quota: int, used: int, seconds: float, seconds_left: float) -> int:
    fits = used * min(_SLICE_SECONDS, 0.5 * seconds_left) / (seconds + 1e-9)
    return max(1, int(min(fits, _GROWTH * max(used, 1), _GROWTH * quota)))


def wants_stop(callback: Callback, result: OptimizeResult) -> bool:
    try:
        return bool(callback(result))
    except StopIteration:
        return True


def drive(
    search: Search,
    objective: Objective,
    clock: Clock,
    is_enough: Callable[[], bool] | None = None,
    watchers: Sequence[Callable[[], None]] = (),
) -> None:
    """The objective must be attached. `is_enough` follows each generation, a watcher each slice."""
    state, quota = search.state, 1
    seconds_left = clock.check()
    while search.running and search.stopped_by is None:
        used, generation, start = state.used, state.generation, time.perf_counter()
        objective.advance(search, quota, LARGEST_COUNT if is_enough is None else generation + 1)
        seconds = time.perf_counter() - start
        if is_enough is not None and state.generation > generation and is_enough():
            search.stopped_by = CALLBACK
            return
        seconds_left = clock.check()
        quota = _next_quota(quota, state.used - used, seconds, seconds_left)
        for watcher in watchers:
            watcher()


class ProgressWatcher:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._bar = progress_bar(1.0, self._share())

    def _share(self) -> float:
        return min(self._search.state.used / self._search.state.horizon, 1.0)

    def __call__(self) -> None:
        record, best = self._search.state.record, best_value(self._search)
        self._bar.set_postfix_str(f"{record.nfev:,} evaluations, best {best:.8g}", refresh=False)
        self._bar.update(max(self._share() - self._bar.n, 0.0))

    def close(self) -> None:
        self()
        self._bar.close()
