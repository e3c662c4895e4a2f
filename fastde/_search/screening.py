"""What Python does to a batch before the objective sees it: the nonlinear constraints."""

import numpy as np
from numpy.typing import NDArray

from fastde._search.equalities import has_nonlinear_equalities, onto_equalities
from fastde._settings.constraints import Array, Constraints, measure_nonlinear
from fastde._settings.settings import Settings
from fastde_kernels.engine import space
from fastde_kernels.machine.structs import within
from fastde_kernels.state.run import State

Rows = slice | NDArray[np.int64]


class Screen:
    """Moves the open batch's trials onto the equalities and measures them, once."""

    def __init__(self, settings: Settings, state: State) -> None:
        self._settings = settings
        self._state = state
        self._projects = has_nonlinear_equalities(settings.constraints)
        self._projected_step = -1
        self._measured_step = -1

    @property
    def is_needed(self) -> bool:
        constraints = self._settings.constraints
        return constraints is not None and bool(constraints.nonlinear)

    def apply(self) -> None:
        constraints = self._settings.constraints
        step = self._state.step
        if constraints is None or self._measured_step == step or not self.is_needed:
            return
        if self._projects and self._projected_step != step:
            self._project(constraints)
            self._projected_step = step
        self._measure(constraints)
        self._measured_step = step

    def restore_trials(self, trials: Array) -> None:
        """Stored trials replace the proposed ones, which another machine may round otherwise."""
        batch, limits = self._state.batch, self._state.space
        dim = self._settings.dim
        fits = trials.shape == (batch.count, dim) and batch.recorded < batch.count
        if not (fits and within(trials, limits.low[:dim], limits.high[:dim])):
            raise ValueError("its open batch is impossible")
        self._replace_trials(np.s_[: batch.count, :dim], trials)
        self._projected_step = self._state.step

    def add_violations(self, rows: Rows, each: Array, largest: Array) -> None:
        batch = self._state.batch
        with np.errstate(over="ignore"):
            batch.violations[rows] += each.sum(1)
        batch.largest_violations[rows] = np.maximum(batch.largest_violations[rows], largest)

    def _replace_trials(self, place: tuple[slice, Rows], new: Array, project: bool = False) -> None:
        self._state.batch.trials[place] = new
        if self._state.wiring.prepare_points:
            space.prepare_points(self._state, project)

    def _project(self, constraints: Constraints) -> None:
        settings, batch = self._settings, self._state.batch
        free = settings.free_variables
        given = 0 if self._state.step else len(settings.x0)  # these are evaluated as they are
        if len(free) and given < batch.count:
            rows = slice(given, batch.count)
            points = batch.points[rows, : settings.dim]
            moved = onto_equalities(constraints, points, settings.box, free)
            self._replace_trials((rows, free), moved)

    def _measure(self, constraints: Constraints) -> None:
        batch = self._state.batch
        rows = slice(batch.recorded, batch.count)
        each, largest = measure_nonlinear(constraints, batch.points[rows, : self._settings.dim])
        self.add_violations(rows, each, largest)
        self._review(each)

    def _review(self, nonlinear_violations: Array) -> None:
        """For a subclass that judges a measured batch by more than the sums."""
