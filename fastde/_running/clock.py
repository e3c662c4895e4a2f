"""max_time, as a limit or as the budget that the variant's schedules follow."""

import math
import time

from fastde._search.result import TIME_LIMIT, TIME_SPENT
from fastde._search.search import Search

_SHARE_BEFORE_POLISH = 0.95


class Clock:
    """A limit counts from now. A budget also counts the time of earlier sittings."""

    def __init__(self, search: Search) -> None:
        self._search, settings = search, search.settings
        self._is_budget = settings.max_evals is None
        self._start = time.perf_counter() - (search.seconds if self._is_budget else 0.0)
        self._limit = math.inf if settings.max_time is None else settings.max_time
        self._search_limit = self._limit
        if settings.polish and self._is_budget:
            self._search_limit *= _SHARE_BEFORE_POLISH

    @property
    def left(self) -> float:
        return self._limit - (time.perf_counter() - self._start)

    def check(self) -> float:
        """Bring the search up to date with the time, and return the seconds that it has left."""
        search, state = self._search, self._search.state
        elapsed = time.perf_counter() - self._start
        if self._is_budget and state.used:
            search.seconds = elapsed
            share = elapsed / self._search_limit if elapsed < self._search_limit else 1.0
            state.horizon = state.used / max(share, 1e-9)
        if elapsed >= self._search_limit and state.used:
            search.stopped_by = TIME_SPENT if self._is_budget else TIME_LIMIT
        return self._search_limit - elapsed
