"""max_time, as a limit or as the budget that the variant's schedules follow."""

import math
import time

from fastde._search.search import TIME_LIMIT, TIME_SPENT, Search

_SHARE_BEFORE_POLISH = 0.95


class Clock:
    """A limit counts from now. A budget also counts the time of earlier sittings."""

    def __init__(self, search: Search) -> None:
        settings = search.settings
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
        has_a_point = search.state.used > 0  # no run ends without one
        if has_a_point and self._is_budget:
            search.keep_time(elapsed, 1.0 if is_up else elapsed / self._search_limit)
        if has_a_point and is_up:
            search.stop(TIME_SPENT if self._is_budget else TIME_LIMIT)
        return self._search_limit - elapsed
