"""Running a search to its end in short slices, between which Python gets its turn."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from scipy.optimize import OptimizeResult

from fastde._objectives.in_python import Objective
from fastde._running.clock import Clock
from fastde._search.search import CALLBACK, Search
from fastde._settings.checks import LARGEST_COUNT

Callback = Callable[[OptimizeResult], Any]
Watchers = Sequence[Callable[[], None]]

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
    watchers: Watchers = (),
) -> None:
    """The objective must be attached. `is_enough` follows each generation, a watcher each slice."""
    state = search.state
    quota = 1
    # An objective may slow down within a slice. Looking at the clock costs the cheapest a little.
    is_on_the_clock = clock.check() < math.inf or bool(watchers)
    while search.should_go_on:
        used, generation = state.used, state.generation
        start = time.perf_counter()
        if is_on_the_clock:
            objective.deadline = start + 2 * _SLICE_SECONDS
        objective.advance(search, quota, LARGEST_COUNT if is_enough is None else generation + 1)
        seconds = time.perf_counter() - start
        ended_generation = state.generation > generation
        if is_enough is not None and ended_generation and is_enough():
            search.stop(CALLBACK)
            return
        quota = _next_quota(quota, state.used - used, seconds, seconds_left=clock.check())
        for watcher in watchers:
            watcher()
