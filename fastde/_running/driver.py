"""Running a search to its end in short slices, between which Python gets its turn."""

import math
import time
from collections.abc import Callable, Sequence

from fastde._objectives.in_python import Objective
from fastde._running.clock import Clock
from fastde._search.search import CALLBACK, Search
from fastde._settings.checks import LARGEST_COUNT

Watchers = Sequence[Callable[[], None]]

_SLICE_SECONDS = 0.05
# A slice starts at one evaluation and grows only so fast, because the objective may be slow.
_GROWTH = 8


def _next_quota(quota: int, used: int, seconds: float, seconds_left: float) -> int:
    fits = used * min(_SLICE_SECONDS, 0.5 * seconds_left) / (seconds + 1e-9)
    return max(1, int(min(fits, _GROWTH * max(used, 1), _GROWTH * quota)))


def _is_enough_within(
    search: Search, objective: Objective, quota: int, is_enough: Callable[[], bool]
) -> bool:
    """One slice, with a stop after each generation."""
    state, advance, now = search.state, objective.advance, time.perf_counter
    end = state.used + quota
    while True:
        next_generation = state.generation + 1
        advance(search, end - state.used, next_generation)
        if state.generation < next_generation:
            return False
        if is_enough():
            return True
        if state.used >= end or now() > objective.deadline:
            return False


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
        used, start = state.used, time.perf_counter()
        if is_on_the_clock:
            objective.deadline = start + min(2 * _SLICE_SECONDS, clock.left)
        if is_enough is None:
            objective.advance(search, quota, LARGEST_COUNT)
        elif _is_enough_within(search, objective, quota, is_enough):
            search.stop(CALLBACK)
            return
        seconds = time.perf_counter() - start
        quota = _next_quota(quota, state.used - used, seconds, seconds_left=clock.check())
        for watcher in watchers:
            watcher()
