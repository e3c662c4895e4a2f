"""Sizing the population while it is sampled, where time is the budget.

Only evaluations tell how many will fit. Without this, a slow objective would spend all its time on
a first population meant for 10,000 D of them.
"""

import math

from fastde._objectives.in_python import Objective
from fastde._running.clock import Clock, clock_for
from fastde._running.driver import Watchers
from fastde._search.search import Search
from fastde._settings.sizing import default_size
from fastde._settings.variants import algorithm_of

_PIECE = 0.25  # of the points so far, so that the pauses between pieces cost little


def _size_for(search: Search, budget: float) -> int:
    settings = search.settings
    algorithm = algorithm_of(settings.algorithm)
    return default_size(algorithm, settings.options, settings.shape, budget)


class _Pace:
    """Evaluations per second, as the pieces of the sample show it."""

    def __init__(self, search: Search, clock: Clock) -> None:
        self._search = search
        self._clock = clock
        self._since = (search.state.used, clock.left)
        self.rate = 0.0

    def update(self) -> None:
        now = (self._search.state.used, self._clock.left)
        rate = (now[0] - self._since[0]) / max(self._since[1] - now[1], 1e-9)
        if not self._search.settings.is_asynchronous:
            # A slower piece may have waited for workers, imports or another process.
            self.rate, self._since = max(self.rate, rate), now
        elif self._since[0]:  # values come at random moments, so only their average tells
            self.rate = rate
        else:
            self._since = now


def fit_population_to_time(search: Search, objective: Objective, watchers: Watchers) -> None:
    """End the first sample once it is as large as the default for the evaluations that will fit."""
    state, batch = search.state, search.state.batch
    width = objective.width
    if not search.settings.is_sized_by_time or state.used or width is None:
        return
    with objective.attached(search):
        clock = clock_for(search, objective)
        pace = _Pace(search, clock)
        while state.step == 0 and search.should_go_on:
            used = state.used
            piece = width * math.ceil(_PIECE * (used + 1) / width)
            objective.sample(search, min(piece, batch.count - batch.recorded))
            seconds_left = clock.check()
            pace.update()
            for watcher in watchers:
                watcher()
            budget = state.used + pace.rate * max(seconds_left, 0.0)
            is_enough = len(search.first_sample()[1]) >= _size_for(search, budget)
            if used and state.step == 0 and is_enough and not search.early_values:
                search.end_first_sample()
                return
