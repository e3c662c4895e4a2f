"""Polishing a finished search, on its budget and into its record."""

import contextlib
import math
from collections.abc import Callable, Sequence

from fastde._objectives.in_python import Objective
from fastde._polish.constrained import descend_under_constraints
from fastde._polish.in_box import descend_in_box
from fastde._polish.local import Local
from fastde._running.clock import Clock
from fastde._search.result import CALLBACK, TIME_LIMIT, best_value
from fastde._search.search import Polishing, Search
from fastde._settings.constraints import Array, measure_point
from fastde_kernels.engine import loop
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


def polish(
    search: Search, objective: Objective, clock: Clock, watchers: Sequence[Callable[[], None]]
) -> None:
    """After an interruption the solver starts over, and is fed the values that it got before."""
    state, settings = search.state, search.settings
    if (
        search.polished
        or state.status == TARGET_REACHED
        or search.stopped_by in (CALLBACK, TIME_LIMIT)
    ):
        return
    if search.polishing is None:
        search.polishing = Polishing(
            state.record.point[: settings.dim].copy(), [best_value(search)]
        )
    start, values = search.polishing
    known = iter(values[1:])

    def evaluate(x: Array) -> float:
        if (value := next(known, None)) is not None:
            return value
        is_spent = state.used == settings.max_evals or len(values) > most_evaluations(settings.dim)
        if is_spent or state.status == TARGET_REACHED or clock.left <= 0:
            raise Enough
        _, largest_violation = measure_point(settings.constraints, x)
        values.append(objective.value_at(x))
        loop.record_point(state, x, values[-1], largest_violation)
        for watcher in watchers:
            watcher()
        return values[-1]

    descend(Local(settings, start, values[0], evaluate))
    search.polished, search.polishing = True, None
