"""Sizing the population while it is sampled, where time is the budget.

Only evaluations tell how many will fit. Without this, a slow objective would spend all its time on
a first population meant for 10,000 D of them.
"""

import math

from fastde._objectives.in_python import Objective
from fastde._running.clock import Clock
from fastde._running.driver import Watchers
from fastde._search.search import Search
from fastde._settings.sizing import default_size
from fastde._settings.variants import algorithm_of

_PIECE = 0.25  # of the points so far, so that the pauses between pieces cost little


def _size_for(search: Search, budget: float) -> int:
    settings = search.settings
    algorithm = algorithm_of(settings.variant)
    return default_size(algorithm, settings.options, settings.shape, budget)


def fit_population_to_time(search: Search, objective: Objective, watchers: Watchers) -> None:
    """End the first sample once it is as large as the default for the evaluations that will fit."""
    state, batch = search.state, search.state.batch
    width = objective.width
    if not search.settings.is_sized_by_time or state.used or width is None:
        return
    with objective.attached(search):
        clock = Clock(search)
        fastest = 0.0
        while state.step == 0 and search.should_go_on:
            used = state.used
            seconds_before = clock.left
            piece = width * math.ceil(_PIECE * (used + 1) / width)
            objective.sample(search, min(piece, batch.count - batch.recorded))
            seconds_left = clock.check()
            # A slower piece may have waited for workers, imports or another process.
            fastest = max(fastest, (state.used - used) / max(seconds_before - clock.left, 1e-9))
            for watcher in watchers:
                watcher()
            budget = state.used + fastest * max(seconds_left, 0.0)
            if used and state.step == 0 and state.used >= _size_for(search, budget):
                search.end_first_sample()
                return
