"""A search in progress: the engine's state, seen from Python."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._search.allocation import HISTORY_MARKS, new_state, wire
from fastde._search.equalities import has_nonlinear_equalities, onto_equalities
from fastde._settings.constraints import Array, measure_nonlinear
from fastde._settings.settings import Settings
from fastde_kernels.engine import loop, space
from fastde_kernels.machine.structs import within
from fastde_kernels.state.run import RUNNING


class Polishing(NamedTuple):
    start: Array
    values: list[float]  # the start's, and then each that the solver has asked for


class Search:
    """Hands out the points that wait for a value, and takes their values in order."""

    def __init__(self, settings: Settings, marks: NDArray[np.int64] = HISTORY_MARKS) -> None:
        self.settings = settings
        self.state, self.own = new_state(settings, marks)
        self.seconds = 0.0  # spent so far, where time is the budget
        self.stopped_by: str | None = None  # a reason from outside the engine
        self.polished = False
        self.polishing: Polishing | None = None
        self.reports_violations = settings.constraints is not None
        self.fingerprints: list[str] = []  # of the objective, in a run with a checkpoint
        self.asked = False  # the waiting points are with the caller of Optimizer.ask
        self.is_open = False
        self._projects = has_nonlinear_equalities(settings.constraints)
        self._projected_step = self._measured_step = -1

    @property
    def running(self) -> bool:
        return self.state.status == RUNNING

    @property
    def needs_screening(self) -> bool:
        """Whether Python must see each batch before the objective does."""
        return bool(self.settings.constraints and self.settings.constraints.nonlinear)

    def open(self) -> None:
        """Compile what is needed, and propose the current batch."""
        if not self.is_open and self.running:
            wire(self.state, self.own, self.settings.variant)
            loop.open_batch(self.state)
            self.is_open = True

    def end_first_sample(self) -> None:
        """Make the points so far the whole population, in a new state of that size."""
        old, size = self.state, self.state.batch.recorded
        self.settings = dataclasses.replace(self.settings, pop_size=size)
        self.state, self.own = new_state(self.settings, old.record.marks)
        self.state.horizon, self.is_open = old.horizon, False
        self.open()
        for name in ("trials", "points", "values", "violations", "largest_violations"):
            getattr(self.state.batch, name)[:size] = getattr(old.batch, name)[:size]
        loop.take_values(self.state, size)

    def restore_trials(self, trials: Array) -> None:
        """Stored trials replace the proposed ones, which another machine may round otherwise."""
        self.open()
        batch, limits, dim = self.state.batch, self.state.space, self.settings.dim
        fits = trials.shape == (batch.count, dim) and batch.recorded < batch.count
        if not (fits and within(trials, limits.low[:dim], limits.high[:dim])):
            raise ValueError("its open batch is impossible")
        self._replace_trials(np.s_[: batch.count, :dim], trials)
        self._projected_step = self.state.step

    def _replace_trials(
        self, place: tuple[slice, slice | NDArray[np.int64]], new: Array, project: bool = False
    ) -> None:
        self.state.batch.trials[place] = new
        if self.state.wiring.prepare_points:
            space.prepare_points(self.state, project)

    def _screen(self) -> None:
        state, settings, constraints = self.state, self.settings, self.settings.constraints
        batch, box = state.batch, settings.box
        if constraints is None or self._measured_step == state.step or not self.needs_screening:
            return
        if self._projects and self._projected_step != state.step:
            free = settings.free_variables
            rows = slice(0 if state.step else len(settings.x0), batch.count)
            if len(free) and rows.start < rows.stop:
                moved = onto_equalities(constraints, batch.points[rows, : settings.dim], box, free)
                self._replace_trials((rows, free), moved)
            self._projected_step = state.step
        rows = slice(batch.recorded, batch.count)
        measured = measure_nonlinear(constraints, batch.points[rows, : settings.dim])
        self._add_violations(rows, *measured)
        self._review(measured[0])
        self._measured_step = state.step

    def _review(self, nonlinear_violations: Array) -> None:
        """For a subclass that judges a measured batch by more than the sums."""

    def _add_violations(self, rows: slice | NDArray[np.int64], each: Array, largest: Array) -> None:
        batch = self.state.batch
        with np.errstate(over="ignore"):
            batch.violations[rows] += each.sum(1)
        batch.largest_violations[rows] = np.maximum(batch.largest_violations[rows], largest)

    def _waiting_rows(self) -> NDArray[np.int64]:
        batch = self.state.batch
        return batch.recorded + np.flatnonzero(batch.violations[batch.recorded : batch.count] == 0)

    def waiting_points(self, most: int) -> Array:
        """A fresh copy of the batch's next feasible points. There may be none."""
        batch, dim = self.state.batch, self.settings.dim
        if self.settings.constraints is None:
            first = batch.recorded
            return batch.points[first : min(batch.count, first + most), :dim].copy()
        self._screen()
        return batch.points[self._waiting_rows()[:most], :dim]

    def take(self, values: Sequence[float] | Array, violations: Array | None = None) -> None:
        """Record the values of the first waiting points, with the caller's own violations."""
        batch, count = self.state.batch, len(values)
        if self.settings.constraints is None and violations is None:
            last = batch.recorded + count
            batch.values[batch.recorded : last] = values
        else:
            rows = self._waiting_rows()
            last = int(rows[count]) if count < len(rows) else batch.count
            batch.values[rows[:count]] = values
            if violations is not None:
                self._add_violations(rows[:count], violations, violations.max(1, initial=0))
                self.reports_violations = True
        self.asked = False
        loop.take_values(self.state, last)
