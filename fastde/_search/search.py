"""A run's life, from created to ended. Only the steps below change a search.

    created --open--> searching --the engine ends it--> searched
                       |     ^                             | begin_polish
                  stop |     | resume                      v
                       v     |                          polishing --end_polish--> polished
                       stopped

While it is searching, points go out and values come back: in order, by `waiting_points` and
`take`, or in any order, by `hand_out` and `take_back`. A value may also come late or never. The
engine records values in the order of their points, so none of that changes a result.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._search.allocation import HISTORY_MARKS, new_state, wire
from fastde._search.screening import Learned, Rows, Screen
from fastde._search.traces import RUN_ROWS, new_trace, wire_trace
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings
from fastde_kernels.engine import coordinates, loop
from fastde_kernels.state.keys import decode_value, decode_values
from fastde_kernels.state.run import RUNNING, TARGET_REACHED, State
from fastde_kernels.state.trace import Trace

# The reasons to stop that come from outside the engine. Checkpoints hold these texts.
TIME_SPENT = "The time budget, max_time, was used up."
TIME_LIMIT = "Stopped by max_time before the evaluations were used up."
CALLBACK = "Stopped by the callback."
INTERRUPTED = "Interrupted."

Values = Sequence[float] | Array


class Notes(NamedTuple):
    """What a checkpoint holds of a search, beside the engine's state."""

    seconds: float = 0.0  # spent so far, where time is the budget
    stopped_by: str | None = None
    polished: bool = False
    reports_violations: bool = False
    asked: bool = False  # the waiting points are with the caller of Optimizer.ask
    began_in_format_1: bool = False  # under that format's rules for constraints
    failures_in_a_row: int = 0  # that were skipped, since the last value came
    last_failure: str | None = None


class Polishing(NamedTuple):
    start: Array
    values: tuple[float, ...]  # the start's, and then each that the solver has asked for


class Handout(NamedTuple):
    """Points that are out for evaluation, and where their values belong."""

    step: int
    rows: NDArray[np.int64]
    points: Array
    violations: Array  # the largest at each point; it is within any tolerance

    def part(self, chosen: slice) -> "Handout":
        return Handout(self.step, self.rows[chosen], self.points[chosen], self.violations[chosen])

    def singles(self) -> list["Handout"]:
        return [self.part(slice(k, k + 1)) for k in range(len(self.rows))]


def decode(keys: NDArray[np.int64]) -> Array:
    values = np.empty(len(keys))
    decode_values(keys, values)
    return values


class Search:
    def __init__(
        self,
        settings: Settings,
        marks: NDArray[np.int64] = HISTORY_MARKS,
        screen: Callable[[Settings, State], Screen] = Screen,
    ) -> None:
        self._make_screen = screen
        self._notes = Notes(reports_violations=settings.constraints is not None)
        self._polish_start: Array | None = None
        self._polish_values: list[float] = []
        self.trace: Trace | None = None
        self._allocate(settings, marks)

    def _allocate(self, settings: Settings, marks: NDArray[np.int64]) -> None:
        self.settings = settings
        self.state, self.own = new_state(settings, marks)
        self._screen = self._make_screen(settings, self.state)
        if self.trace is not None:
            wire_trace(self.state, self.trace)
        self._is_open = False
        self._early: dict[tuple[int, int], float] = {}  # by step and row

    # Where it stands

    @property
    def notes(self) -> Notes:
        return self._notes

    @property
    def running(self) -> bool:
        """Whether the engine has more to do."""
        return self.state.status == RUNNING

    @property
    def should_go_on(self) -> bool:
        return self.running and self._notes.stopped_by is None

    @property
    def is_over(self) -> bool:
        return not self.running or self._notes.stopped_by in (TIME_LIMIT, TIME_SPENT)

    @property
    def early_values(self) -> dict[int, float]:
        """By row, the values that wait for an earlier point's before the engine records them."""
        if not self._early:
            return {}
        step, recorded = self.state.step, self.state.batch.recorded
        entries = self._early.items()
        return {row: value for (at, row), value in entries if at == step and row >= recorded}

    @property
    def has_begun_batch(self) -> bool:
        """Whether anyone has seen the open batch's points, so that they must stay as they are."""
        is_seen = self._notes.asked or self.state.batch.recorded or self.early_values
        return self.running and bool(is_seen)

    @property
    def evaluations(self) -> int:
        return self.state.record.nfev + len(self.early_values)

    @property
    def failures(self) -> int:
        """The evaluations that failed or gave NaN."""
        return self.state.record.nfail + sum(map(math.isnan, self.early_values.values()))

    @property
    def best_value(self) -> float:
        """Of the values that the engine has recorded."""
        return decode_value(self.state.record.key)

    @property
    def polishing(self) -> Polishing | None:
        if self._polish_start is None:
            return None
        return Polishing(self._polish_start, tuple(self._polish_values))

    @property
    def learned(self) -> Learned:
        return self._screen.learned()

    def first_sample(self) -> tuple[Array, NDArray[np.int64]]:
        """The rows and keys so far, before there is a population."""
        batch = self.state.batch
        return batch.trials[: batch.recorded], batch.keys[: batch.recorded]

    def as_points(self, rows: Array) -> Array:
        """What the objective sees of these padded rows of members, which are changed in place."""
        state = self.state
        if state.batch.points is not state.batch.trials:
            coordinates.turn_into_points(state, state.population.bends, rows, 0, len(rows))
        return np.ascontiguousarray(rows[:, : self.settings.dim])

    def constraint_values_at(self, x: Array) -> Array | None:
        """Of the nonlinear constraints, as they were measured at a witness or the best point."""
        return self._screen.values_at(x)

    # Beginning

    def keep_trace(self, most_rows: int = RUN_ROWS) -> None:
        """From here on. It changes no result."""
        if self.trace is None:
            self.trace = new_trace(most_rows, self.settings.dim)
            wire_trace(self.state, self.trace)

    def open(self) -> None:
        """Compile what is needed, and propose the current batch."""
        if not self._is_open and self.running:
            wire(self.state, self.own, self.settings.algorithm)
            loop.open_batch(self.state)
            self._is_open = True

    def begin(self) -> None:
        """Open it, and do all else that comes before the clock starts. This calls constraints."""
        self.open()
        if self.running:
            self._screen.link()
            self._take_inherited()

    def _take_inherited(self) -> None:
        state, values = self.state, self.settings.x0_values
        if len(values) and not state.step and not state.batch.recorded:
            self._screen.apply()
            state.batch.values[: len(values)] = values
            self._record(len(values))

    def leave_screening_to_loop(self, holds_gil: bool) -> bool:
        """Whether the compiled loop can go from batch to batch, without `screen_batch`."""
        return not self.running or self._screen.leave_to_loop(holds_gil)

    def restore(
        self, notes: Notes, learned: Learned, early: dict[int, float], polishing: Polishing | None
    ) -> None:
        """Take up a stored search, once the engine's state is filled in."""
        self._notes = notes
        self._screen.relearn(learned)
        if notes.began_in_format_1:
            self._screen.stop_weighing()
        self._early = {(self.state.step, row): value for row, value in early.items()}
        if polishing is not None:
            self._polish_start = polishing.start
            self._polish_values = list(polishing.values)

    def restore_batch(self, trials: Array) -> None:
        self.open()
        self._screen.restore_trials(trials)

    def end_first_sample(self) -> None:
        """Make the points so far the whole population, in a new state of that size."""
        old, old_screen = self.state, self._screen
        size = old.batch.recorded
        self._allocate(dataclasses.replace(self.settings, pop_size=size), old.record.marks)
        self._screen.relearn(old_screen.learned())
        self.state.horizon = old.horizon
        self.open()
        for name in ("trials", "points", "values", "violations", "largest_violations"):
            getattr(self.state.batch, name)[:size] = getattr(old.batch, name)[:size]
        loop.take_values(self.state, size)

    # Points go out

    def screen_batch(self) -> None:
        self._screen.apply()

    def waiting_points(self, most: int) -> Array:
        """A fresh copy of the batch's next feasible points without a value. There may be none."""
        batch, dim = self.state.batch, self.settings.dim
        self._screen.apply()
        if self._all_wait():
            first = batch.recorded
            return batch.points[first : min(batch.count, first + most), :dim].copy()
        return batch.points[self._waiting_rows()[:most], :dim]

    def hand_out(self, most: int) -> Handout:
        """Like `waiting_points`, for `take_back`. A point waits until its value has come."""
        points = self.waiting_points(most)
        rows = self._waiting_rows()[: len(points)]
        return Handout(self.state.step, rows, points, self.state.batch.largest_violations[rows])

    def recall(self) -> None:
        """No value will come for the points that are out. Here they never stopped waiting."""

    def lend_batch(self) -> Array:
        """All the waiting points, for a caller who may save the search before it answers."""
        if self.is_over:
            points = np.zeros((0, self.settings.dim))
        else:
            self.resume()
            points = self.waiting_points(LARGEST_COUNT)
        self._notes = self._notes._replace(asked=True)
        return points

    def _all_wait(self) -> bool:
        return self.settings.constraints is None and not self._early

    def _waiting_rows(self) -> NDArray[np.int64]:
        batch = self.state.batch
        is_feasible = batch.violations[batch.recorded : batch.count] == 0
        rows = batch.recorded + np.flatnonzero(is_feasible)
        return np.setdiff1d(rows, list(self.early_values)) if self._early else rows

    # Values come back

    def take(self, values: Values, violations: Array | None = None) -> None:
        """Record the values of the first waiting points, with the caller's own violations."""
        batch, count = self.state.batch, len(values)
        if self._all_wait() and violations is None:
            last = batch.recorded + count
            batch.values[batch.recorded : last] = values
        else:
            rows = self._waiting_rows()
            last = int(rows[count]) if count < len(rows) else batch.count
            batch.values[rows[:count]] = values
            if violations is not None:
                self._add_callers_violations(rows[:count], violations)
        self._record(last)

    def _add_callers_violations(self, rows: Rows, violations: Array) -> None:
        self._screen.add_callers_violations(rows, violations)
        self._notes = self._notes._replace(reports_violations=True)

    def take_back(self, handout: Handout, values: Values) -> None:
        """Keep these values, whichever are still out. Any that are not awaited are dropped."""
        if handout.step != self.state.step or not self.running:
            return
        awaited = set(self._waiting_rows().tolist())
        pairs = zip(handout.rows.tolist(), values, strict=True)
        self._early |= {(handout.step, row): value for row, value in pairs if row in awaited}
        self.take([])

    def note_attempt(self, failure: str | None) -> None:
        """How an evaluation has ended, in a run that skips failures."""
        count = 0 if failure is None else self._notes.failures_in_a_row + 1
        if count or self._notes.failures_in_a_row:
            self._notes = self._notes._replace(failures_in_a_row=count, last_failure=failure)

    def take_evaluated(self, last: int) -> None:
        """The compiled loop was broken off, with values for the trials up to this one."""
        self._record(last)

    def _record(self, last: int) -> None:
        if self._notes.asked:
            self._notes = self._notes._replace(asked=False)
        for row, value in self.early_values.items():
            self.state.batch.values[row] = value
        loop.take_values(self.state, last)
        if self._early and not self.early_values:
            self._early = {}

    # Stopping, and going on

    def keep_time(self, seconds: float, share: float) -> None:
        """Time is the budget, and so much of it has passed. The schedules follow that share."""
        self._notes = self._notes._replace(seconds=seconds)
        self.state.horizon = self.state.used / max(share, 1e-9)

    def stop(self, reason: str) -> None:
        self._notes = self._notes._replace(stopped_by=reason)

    def resume(self) -> None:
        self._notes = self._notes._replace(stopped_by=None)

    # Polishing

    @property
    def is_due_for_polish(self) -> bool:
        is_called_off = self._notes.stopped_by in (CALLBACK, TIME_LIMIT)
        is_done = self._notes.polished or self.state.status == TARGET_REACHED
        return self.settings.polish and not is_called_off and not is_done

    def begin_polish(self) -> Polishing:
        """From the best point, unless an earlier polish was interrupted."""
        if self._polish_start is None:
            self._polish_values = [self.best_value]
            self._polish_start = self.state.record.point[: self.settings.dim].copy()
        return Polishing(self._polish_start, tuple(self._polish_values))

    def screen_polished(self, x: Array) -> float:
        """The largest violation at the polish's next point."""
        return self._screen.measure_outsider(x)

    def take_polished(self, x: Array, value: float, largest_violation: float) -> None:
        self._polish_values.append(value)
        loop.record_point(self.state, x, value, largest_violation)

    def end_polish(self) -> None:
        self._notes = self._notes._replace(polished=True)
        self._polish_start = None
