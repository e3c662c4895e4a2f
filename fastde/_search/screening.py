"""What Python does to a batch before the objective sees it: the nonlinear constraints."""

import numpy as np
from numpy.typing import NDArray

from fastde._search.equalities import onto_equalities
from fastde._search.weighing import Weights
from fastde._settings.constraints import Array, Constraints
from fastde._settings.settings import Settings
from fastde._settings.violations import measure_nonlinear
from fastde_kernels.engine import space
from fastde_kernels.machine.structs import within
from fastde_kernels.state.run import State

Rows = slice | NDArray[np.int64]


class Screen:
    """Moves the open batch's trials onto the equalities and measures them, once."""

    def __init__(self, settings: Settings, state: State) -> None:
        self._settings = settings
        self._state = state
        constraints = settings.constraints
        self._projects = constraints is not None and constraints.has_nonlinear_equalities
        self._projected_step = -1
        self._measured_step = -1
        self.weights = Weights()
        self.callers_weights = Weights()  # for the violations that come through tell()
        # The constraints' values: at the last measured points, and by point at those on record.
        self._last_batch = (np.zeros((0, settings.dim)), np.zeros((0, 0)))
        self._on_record: dict[bytes, Array] = {}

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

    def add_callers_violations(self, rows: Rows, each: Array) -> None:
        self._add_violations(rows, self.callers_weights.total(each), each.max(1, initial=0))

    def remember(self, point: Array, values: Array) -> None:
        self._on_record[point.tobytes()] = values

    def values_on_record(self) -> list[Array | None]:
        """The nonlinear constraints' values at the witnesses and the best point, where known."""
        record, dim = self._state.record, self._settings.dim
        points = [*record.witness_points[: record.witnesses, :dim], record.point[:dim]]
        measured, values = self._last_batch
        for point in points:
            if point.tobytes() not in self._on_record:
                for row in np.flatnonzero((measured == point).all(1))[:1]:
                    self.remember(point, values[row])
        keys = [point.tobytes() for point in points]
        self._on_record = {key: self._on_record[key] for key in keys if key in self._on_record}
        return [self._on_record.get(key) for key in keys]

    def _add_violations(self, rows: Rows, total: Array, largest: Array) -> None:
        batch = self._state.batch
        with np.errstate(over="ignore"):
            batch.violations[rows] += total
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
            moved = onto_equalities(constraints, points, free)
            self._replace_trials((rows, free), moved)

    def _measure(self, constraints: Constraints) -> None:
        batch = self._state.batch
        rows = slice(batch.recorded, batch.count)
        points = batch.points[rows, : self._settings.dim].copy()
        measured = measure_nonlinear(constraints, points)
        self.values_on_record()  # while the last batch's are still at hand
        self._last_batch = (points, measured.values)
        total = self.weights.total(measured.violations)
        self._add_violations(rows, total, measured.largest)
        self._review(measured.violations)

    def _review(self, nonlinear_violations: Array) -> None:
        """For a subclass that judges a measured batch by more than the sums."""
