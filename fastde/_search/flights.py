"""The points of an asynchronous run that are under way, and their form in a checkpoint."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastde._settings.constraints import Array
from fastde_kernels.machine.structs import within
from fastde_kernels.state.keys import UNEVALUATED
from fastde_kernels.state.run import EXACT, State

# A flight waits to be handed out, is out, or has landed and waits for the variant to learn from it.
WAITING, OUT, LANDED = range(3)
_WHOLE_FIELDS = ("row", "kind", "stage", "key", "is_outdated")
_FLOAT_FIELDS = ("scale", "rate", "violation", "largest_violation")


@dataclass(eq=False)
class Flight:
    trial: Array
    point: Array
    constraint_values: Array
    row: int  # in the batch that proposed it
    kind: int  # of that batch
    scale: float
    rate: float
    violation: float
    largest_violation: float
    stage: int = WAITING
    key: int = UNEVALUATED
    is_outdated: bool = False  # it belongs to a population that has been given up


def flight_from(state: State, row: int) -> Flight:
    """Of the open batch, which must be screened."""
    batch, dim = state.batch, state.space.dim
    measured = getattr(batch, "constraint_values", None)
    return Flight(
        trial=batch.trials[row, :dim].copy(),
        point=batch.points[row, :dim].copy(),
        constraint_values=np.zeros(0) if measured is None else measured[row].copy(),
        row=row,
        kind=batch.kind,
        scale=state.plan.scale[row],
        rate=state.plan.rate[row],
        violation=batch.violations[row],
        largest_violation=batch.largest_violations[row],
    )


def as_arrays(flights: Iterable[Flight]) -> dict[str, NDArray[np.generic]]:
    listed = list(flights)
    names = ("trial", "point", "constraint_values", *_FLOAT_FIELDS, *_WHOLE_FIELDS)
    return {
        name: np.array(
            [getattr(flight, name) for flight in listed],
            np.int64 if name in _WHOLE_FIELDS else float,
        )
        for name in names
    }


def _is_sound(flight: Flight, state: State) -> bool:
    low, high = state.space.low[: state.space.dim], state.space.high[: state.space.dim]
    rows = (flight.trial, flight.point)
    are_inside = all(row.shape == low.shape and within(row, low, high) for row in rows)
    are_known = 0 <= flight.kind <= EXACT and WAITING <= flight.stage <= LANDED and flight.row >= 0
    return are_inside and are_known and math.isfinite(flight.scale + flight.rate)


def from_arrays(arrays: dict[str, NDArray[np.generic]], state: State) -> list[Flight]:
    flights = [
        Flight(
            **{name: arrays[name][k].astype(float) for name in ("trial", "point")},
            constraint_values=arrays["constraint_values"][k].astype(float),
            **{name: float(arrays[name][k]) for name in _FLOAT_FIELDS},  # type: ignore[arg-type]
            **{name: int(arrays[name][k]) for name in _WHOLE_FIELDS},  # type: ignore[arg-type]
        )
        for k in range(len(arrays["row"]))
    ]
    if not all(_is_sound(flight, state) for flight in flights):
        raise ValueError("its points under way are impossible")
    return flights
