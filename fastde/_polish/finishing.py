"""Polishing a finished search, on its budget and into its record."""

import contextlib
import math

from fastde._objectives.in_python import Objective
from fastde._polish.constrained import descend_under_constraints
from fastde._polish.in_box import descend_in_box
from fastde._polish.local import Local
from fastde._running.clock import Clock
from fastde._running.driver import Watchers
from fastde._search.search import Search
from fastde._settings.constraints import Array
from fastde_kernels.state.run import TARGET_REACHED

_MOST_EVALS_PER_DIM = 1_000


class Enough(Exception):
    """The budget or the time is spent, or the target reached."""


def descend(local: Local) -> None:
    if len(local.low) and math.isfinite(local.start_value):
        with contextlib.suppress(Enough):
            (descend_in_box if local.constraints is None else descend_under_constraints)(local)


def most_evaluations(dim: int) -> int:
    return _MOST_EVALS_PER_DIM * (dim + 1)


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
        value = objective.value_at(x)
        search.take_polished(x, value, largest_violation)
        for watcher in watchers:
            watcher()
        return value

    descend(Local(settings, start, values[0], evaluate))
    search.end_polish()
