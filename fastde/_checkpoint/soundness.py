"""Whether a loaded state is one that the kernels can trust. They check no index themselves."""

import math
from collections.abc import Iterator

import numpy as np

from fastde._search.allocation import settings_bends
from fastde._search.search import Search
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.variants import algorithm_of
from fastde_kernels.machine.structs import Struct, within
from fastde_kernels.maths.bending import LARGEST_BEND
from fastde_kernels.state.keys import UNEVALUATED
from fastde_kernels.state.run import BUDGET_SPENT, MOST_WITNESSES


def _structs(struct: Struct, prefix: str = "") -> Iterator[tuple[str, Struct]]:
    yield prefix, struct
    for field in struct.saved_fields:
        if isinstance(inner := getattr(struct, field), Struct):
            yield from _structs(inner, f"{prefix}{field}.")


def saved_places(search: Search) -> list[tuple[str, Struct, str]]:
    """Every saved number and array: its name in the file, its struct and its field."""
    structs = [*_structs(search.state, "state."), *_structs(search.own, "variant.")]
    structs += [] if search.trace is None else [("trace.", search.trace)]
    return [
        (prefix + field, struct, field)
        for prefix, struct in structs
        for field in struct.saved_fields
        if not isinstance(getattr(struct, field), Struct)
    ]


def _engine_rules(search: Search) -> Iterator[tuple[str, bool]]:
    state, settings, population = search.state, search.settings, search.state.population
    size, first, space = population.size, population.capacity, state.space
    smallest = algorithm_of(settings.algorithm).smallest_size(settings.options)
    yield "population size", (smallest if state.step else first) <= size <= first
    yield "archive size", population.archive_size <= len(population.rows) - first
    if state.step:
        yield "ranking", np.array_equal(np.sort(population.order[:size]), np.arange(size))
        for rows in (population.rows[:size], population.rows[first:][: population.archive_size]):
            yield "population", within(rows, space.low, space.high)
    yield (
        "best point",
        state.record.key == UNEVALUATED or within(state.record.point, space.low, space.high),
    )
    witnesses = state.record.witness_points[: state.record.witnesses]
    yield (
        "witness",
        state.record.witnesses <= MOST_WITNESSES and within(witnesses, space.low, space.high),
    )
    rejected = state.record.rejected_point
    yield "rejected point", not state.record.most_broken or within(rejected, space.low, space.high)
    # Only the variant's own bends may differ from those of the settings.
    is_fixed = getattr(space, "may_bend", np.zeros(len(space.low))) == 0
    for bends in (population.bends, state.batch.bends):
        has_fixed_bends = (bends == settings_bends(settings))[is_fixed].all()
        yield "scale", has_fixed_bends and within(bends, -LARGEST_BEND, LARGEST_BEND)
    yield "history", state.record.marks_passed <= len(state.record.marks)
    if (trace := search.trace) is not None:
        yield "trace", trace.kept < len(trace.rows) and trace.stride > 0
    yield "status", state.status <= BUDGET_SPENT
    yield "schedule", 0 < state.horizon < math.inf and 0 <= state.progress <= 1
    most = state.max_evals - 1 if search.running else settings.max_evals or LARGEST_COUNT
    yield (
        "budget",
        max(state.batch.recorded - space.inherited, state.record.nfev) <= state.used <= most,
    )


def faults(search: Search) -> Iterator[str]:
    """Stop at the first: later rules rely on the earlier ones."""
    for name, struct, field in saved_places(search):
        value = getattr(struct, field)
        if isinstance(value, int) and not field.endswith("key") and not 0 <= value <= LARGEST_COUNT:
            yield name
    yield from (name for name, holds in _engine_rules(search) if not holds)
    for _, struct in _structs(search.own):
        if not struct.is_sound(search.state):
            yield f"{type(struct).__name__} state"
