"""Polishing a finished search, on its budget and into its record."""

from fastde._objectives.in_python import Objective, OutOfTime
from fastde._polish.descent import Enough, descend, most_evaluations
from fastde._polish.local import Best
from fastde._running.clock import Clock
from fastde._running.driver import Watchers
from fastde._search.search import Search
from fastde._settings.constraints import Array
from fastde_kernels.state.run import TARGET_REACHED


def polish(search: Search, objective: Objective, clock: Clock, watchers: Watchers) -> None:
    """After an interruption the solver starts over, and is fed the values that it got before."""
    state, settings = search.state, search.settings
    start, values = search.begin_polish()
    known = iter(values[1:])
    most_used = state.used - len(values) + 1 + most_evaluations(settings.dim)
    most_used = min(most_used, settings.max_evals or most_used)

    def evaluate(x: Array) -> float:
        if (value := next(known, None)) is not None:
            return value
        if state.used >= most_used or state.status == TARGET_REACHED or clock.left <= 0:
            raise Enough
        largest_violation = search.screen_polished(x)
        try:
            value = objective.value_at(x)
        except OutOfTime:
            raise Enough from None
        search.take_polished(x, value, largest_violation)
        for watcher in watchers:
            watcher()
        return value

    descend(settings, Best(start, values[0], evaluate))
    search.end_polish()
