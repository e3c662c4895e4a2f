"""A search that has a new point for whoever asks, whatever is still out.

The variant's `propose` and `update` are those of any run. Trials leave one by one, and each value
is recorded as it comes. When the trials run out, the variant learns from those that have landed,
and proposes more. One that is still out joins a later generation, in the row that it came from.

A local search needs every value of its batch. While it waits, free workers get ordinary trials,
which are called aside. The batch's arrays are only scratch here: flights hold what lasts.
"""

import dataclasses
import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._search.flights import LANDED, OUT, WAITING, Flight, as_arrays, flight_from, from_arrays
from fastde._search.search import Handout, Search, Values
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings
from fastde_kernels.engine import asynchronous, loop
from fastde_kernels.state.keys import UNEVALUATED
from fastde_kernels.state.run import EXACT, SAMPLE, TRIALS

_UNPROPOSED = -1
_MOST_REJECTIONS = 1_000  # in one request, after which the clock gets its turn
_NEUTRAL = 0.5  # as the F and the CR of a point that was made without them


class _Stage(NamedTuple):
    """What the variant has proposed since it last moved on."""

    kind: int = _UNPROPOSED
    wanted: int = 0  # the size of its batch
    draws: int = 0  # the further sets of points


class AsynchronousSearch(Search):
    def _allocate(self, settings: Settings, marks: NDArray[np.int64]) -> None:
        super()._allocate(settings, marks)
        self._stage = _Stage()
        self._numbers = itertools.count()
        self._flights: tuple[dict[int, Flight], ...] = ({}, {}, {})  # by stage and number

    # Where it stands

    @property
    def has_begun_batch(self) -> bool:
        return False

    @property
    def points_out(self) -> dict[int, Array]:
        """By the numbers that a handout has as its rows."""
        return {number: flight.point for number, flight in self._flights[OUT].items()}

    def first_sample(self) -> tuple[Array, NDArray[np.int64]]:
        landed = self._flights[LANDED].values()
        rows = np.zeros((len(landed), self.state.batch.trials.shape[1]))
        for row, flight in zip(rows, landed, strict=True):
            row[: self.settings.dim] = flight.trial
        return rows, np.array([flight.key for flight in landed], np.int64)

    def _all_flights(self) -> list[Flight]:
        return [flight for flights in self._flights for flight in flights.values()]

    def _landed(self, kind: int) -> dict[int, Flight]:
        landed = self._flights[LANDED].items()
        return {number: flight for number, flight in landed if flight.kind == kind}

    def _move(self, number: int, flight: Flight, stage: int) -> None:
        self._flights[stage][number] = self._flights[flight.stage].pop(number)
        flight.stage = stage

    # Storing

    def stored_flights(self) -> dict[str, Any]:
        return as_arrays(self._all_flights()) | {
            "stage_of_variant": np.array(self._stage, np.int64)
        }

    def restore_flights(self, arrays: dict[str, Any]) -> None:
        self._stage = _Stage(*map(int, arrays["stage_of_variant"]))
        if not (_UNPROPOSED <= self._stage.kind <= EXACT and 0 <= self._stage.draws < 2**40):
            raise ValueError("its open batch is impossible")
        for flight in from_arrays(arrays, self.state):
            self._flights[flight.stage][next(self._numbers)] = flight

    def recall(self) -> None:
        self.offer_again(list(self._flights[OUT]))

    def offer_again(self, numbers: list[int]) -> None:
        """These points are out, but their values will never come. They go first."""
        others = list(self._flights[WAITING])
        for number in numbers:
            self._move(number, self._flights[OUT][number], WAITING)
        for number in others:
            self._flights[WAITING][number] = self._flights[WAITING].pop(number)

    # Beginning

    def _take_inherited(self) -> None:
        if len(self.settings.x0_values) and not self.state.step and not self._stage.wanted:
            self._draw()
            pairs = zip(list(self._flights[WAITING].items()), self.settings.x0_values, strict=False)
            for (number, flight), value in pairs:
                self._land(number, flight, value, is_inherited=True)

    def end_first_sample(self) -> None:
        old, old_screen, flights, stage = self.state, self._screen, self._flights, self._stage
        size, numbers = len(flights[LANDED]), self._numbers
        self._allocate(dataclasses.replace(self.settings, pop_size=size), old.record.marks)
        self._screen.relearn(old_screen.learned())
        self.state.attach(record=old.record, used=old.used, horizon=old.horizon)
        self._flights, self._numbers = flights, numbers
        self._stage = stage._replace(wanted=size)
        self.begin()
        self._learn(SAMPLE)

    # Points go out

    def _propose(self, draw: int, is_aside: bool) -> None:
        self.state.batch.draw, self.state.batch.is_aside = draw, is_aside
        loop.open_batch(self.state)

    def _draw(self) -> None:
        """Make new flights: the variant's next batch, or more of the kind that it can use."""
        batch, stage, waiting = self.state.batch, self._stage, self._flights[WAITING]
        is_first = stage.kind == _UNPROPOSED
        self._propose(0 if is_first else stage.draws + 1, is_aside=stage.kind == EXACT)
        self._screen.apply()
        new = {next(self._numbers): flight_from(self.state, row) for row in range(batch.count)}
        if is_first and batch.kind == SAMPLE:
            self._flights[LANDED].clear()
            for flight in self._flights[OUT].values():
                flight.is_outdated = True
        if is_first and batch.kind == EXACT:  # trials that already wait go on waiting, behind it
            new |= waiting
        waiting.clear()
        waiting.update(new)
        first = _Stage(batch.kind, batch.proposed)
        self._stage = first if is_first else stage._replace(draws=stage.draws + 1)

    def _next_waiting(self) -> tuple[int, Flight] | None:
        state, waiting = self.state, self._flights[WAITING]
        if self.running and not waiting and self._stage.kind in (TRIALS, EXACT):
            self._learn(TRIALS)
        if not self.running or state.used + len(self._flights[OUT]) >= state.max_evals:
            return None
        if not waiting or self._stage.kind == _UNPROPOSED:
            self._draw()
        return next(iter(waiting.items()))

    def hand_out(self, most: int) -> Handout:
        """New feasible points. There are fewer if the budget is all out, or many were rejected."""
        flights: dict[int, Flight] = {}
        rejections = 0
        try:
            while len(flights) < most and rejections < _MOST_REJECTIONS:
                if (found := self._next_waiting()) is None:
                    break
                number, flight = found
                if flight.violation:
                    self._land(number, flight, np.nan)
                    rejections += 1
                else:
                    self._move(number, flight, OUT)
                    flights[number] = flight
        except BaseException:  # a constraint has raised, so nobody gets these points
            self.offer_again(list(flights))
            raise
        points = np.array([flight.point for flight in flights.values()])
        rows = np.array(list(flights), np.int64)
        violations = np.array([flight.largest_violation for flight in flights.values()])
        return Handout(0, rows, points.reshape(len(rows), self.settings.dim), violations)

    # Values come back

    def take_back(self, handout: Handout, values: Values, violations: Array | None = None) -> None:
        for k, number in enumerate(handout.rows.tolist()):
            if (flight := self._flights[OUT].get(number)) is not None:
                row = None if violations is None else violations[k : k + 1]
                self._land(number, flight, values[k], row)

    def _record_flight(
        self, flight: Flight, value: float, violations: Array | None, is_inherited: bool
    ) -> None:
        batch = self.state.batch
        batch.is_measured = False
        batch.points[0, : self.settings.dim], batch.values[0] = flight.point, value
        batch.violations[0], batch.largest_violations[0] = (
            flight.violation,
            flight.largest_violation,
        )
        if len(flight.constraint_values) and hasattr(batch, "constraint_values"):
            batch.constraint_values[0] = flight.constraint_values
        if violations is not None:
            self._add_callers_violations(slice(1), violations)
        flight.key = asynchronous.record_first_row(self.state, is_inherited)

    def _land(
        self,
        number: int,
        flight: Flight,
        value: float,
        violations: Array | None = None,
        is_inherited: bool = False,
    ) -> None:
        self._record_flight(flight, value, violations, is_inherited)
        self._move(number, flight, LANDED)
        if flight.is_outdated:
            del self._flights[LANDED][number]
        if not self.running:
            return
        state, (kind, wanted, _) = self.state, self._stage
        is_idle = not self._flights[WAITING] and not self._flights[OUT]
        if kind in (SAMPLE, EXACT) and len(self._landed(kind)) >= wanted:
            self._learn(kind)
        elif kind == TRIALS and is_idle:
            self._learn(TRIALS)
        is_over = state.used >= state.max_evals or state.record.target_nfev
        if self.running and is_over:
            self._finish()

    def _finish(self) -> None:
        """The variant learns what it still can, and the engine then sees that the run is over."""
        if self._stage.kind == _UNPROPOSED:
            self._propose(0, is_aside=False)
            self._stage = _Stage(self.state.batch.kind)
        self._learn(self._stage.kind, even_from_nothing=True)

    def _seats(self, kind: int) -> dict[int, int]:
        """By row of the batch, the flight that takes it. One whose row is taken gets a free one."""
        count, seats, others = self.state.batch.proposed, dict[int, int](), []
        for number, flight in self._landed(kind).items():
            if flight.row < count and flight.row not in seats:
                seats[flight.row] = number
            else:
                others.append(number)
        free = (row for row in range(count) if row not in seats)
        return seats | dict(zip(free, others, strict=False))

    def _seat(self, flight: Flight, row: int) -> None:
        batch, plan = self.state.batch, self.state.plan
        batch.trials[row, : self.settings.dim], batch.keys[row] = flight.trial, flight.key
        plan.scale[row], plan.rate[row] = flight.scale, flight.rate

    def _learn(self, kind: int, even_from_nothing: bool = False) -> None:
        if not (self._landed(kind) or even_from_nothing):
            return
        batch, stage = self.state.batch, self._stage
        is_aside = kind != stage.kind
        self._propose(stage.draws if kind == TRIALS else 0, is_aside)  # brings back its plan
        seats = self._seats(kind)
        batch.keys[: batch.proposed], batch.missing = UNEVALUATED, batch.proposed - len(seats)
        for row, number in seats.items():
            self._seat(self._flights[LANDED].pop(number), row)
        for flight in self._all_flights() if kind == SAMPLE else ():  # the spare ones
            flight.kind, flight.scale, flight.rate = TRIALS, _NEUTRAL, _NEUTRAL
        if not is_aside:
            self._stage = _Stage()
        asynchronous.learn_from_keys(self.state)


def new_search(settings: Settings) -> Search:
    return AsynchronousSearch(settings) if settings.is_asynchronous else Search(settings)
