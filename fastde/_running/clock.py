"""max_time, as a limit or as the budget that the variant's schedules follow."""

import math
import time

from fastde._objectives.in_python import Objective
from fastde._search.search import TIME_LIMIT, TIME_SPENT, Search

_SHARE_BEFORE_POLISH = 0.95


class Clock:
    """A limit counts from now. A budget also counts the time of earlier sittings."""

    def __init__(self, search: Search, waits_for_a_point: bool = True) -> None:
        settings = search.settings
        self._waits_for_a_point = waits_for_a_point
        self._search = search
        self._is_budget = settings.max_evals is None
        self._start = time.perf_counter() - (search.notes.seconds if self._is_budget else 0.0)
        self._limit = math.inf if settings.max_time is None else settings.max_time
        self._search_limit = self._limit
        if settings.polish and self._is_budget:
            self._search_limit *= _SHARE_BEFORE_POLISH

    @property
    def left(self) -> float:
        return self._limit - (time.perf_counter() - self._start)

    def check(self) -> float:
        """Bring the search up to date with the time, and return the seconds that it has left."""
        search = self._search
        elapsed = time.perf_counter() - self._start
        is_up = elapsed >= self._search_limit
        has_a_point = search.state.used > 0
        if has_a_point and self._is_budget:
            search.keep_time(elapsed, 1.0 if is_up else elapsed / self._search_limit)
        if is_up and (has_a_point or not self._waits_for_a_point):
            search.stop(TIME_SPENT if self._is_budget else TIME_LIMIT)
        return self._search_limit - elapsed


def clock_for(search: Search, objective: Objective) -> Clock:
    """On workers, a first evaluation that hangs must not hold up the end."""
    clock = Clock(search, waits_for_a_point=not objective.is_remote)
    objective.seconds_left = lambda: clock.left
    return clock
