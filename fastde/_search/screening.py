"""What Python does to a batch before the objective sees it: the nonlinear constraints."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._search.equalities import onto_equalities
from fastde._search.weighing import Weights
from fastde._settings.constraints import Array, Constraints
from fastde._settings.settings import Settings
from fastde._settings.violations import measure_linear, measure_nonlinear
from fastde_kernels.engine import space
from fastde_kernels.machine.structs import within
from fastde_kernels.state.run import State

Rows = slice | NDArray[np.int64]


class Learned(NamedTuple):
    """What a screen has found out, and a checkpoint must hold."""

    weights: Array
    callers_weights: Array
    points: Array  # the witnesses and the best point
    values: Array  # of the nonlinear constraints there


class Screen:
    """Moves the open batch's trials onto the equalities and measures them, once."""

    def __init__(self, settings: Settings, state: State) -> None:
        self._settings = settings
        self._state = state
        constraints = settings.constraints
        self._projects = constraints is not None and constraints.has_nonlinear_equalities
        self._projected_step = -1
        self._measured_step = -1
        self._is_weighing = True
        self._weights = Weights()
        self._callers_weights = Weights()  # for the violations that come through tell()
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
        self._add_violations(rows, self._total(self._callers_weights, each), each.max(1, initial=0))

    def measure_outsider(self, x: Array) -> float:
        """The largest violation at a point that is in no batch."""
        constraints, points = self._settings.constraints, x[None].copy()
        if constraints is None:
            return 0.0
        nonlinear = measure_nonlinear(constraints, points)
        self._remember(points, nonlinear.values)
        return float(max(nonlinear.largest[0], measure_linear(constraints, points).largest[0]))

    def values_at(self, x: Array) -> Array | None:
        """Of the nonlinear constraints, if x is on record or was among the last points measured."""
        if (known := self._on_record.get(x.tobytes())) is not None:
            return known
        points, values = self._last_batch
        rows = np.flatnonzero((points == x).all(1))
        return values[rows[0]] if len(rows) else None

    def learned(self) -> Learned:
        self._update_record()
        points = [np.frombuffer(key) for key in self._on_record]
        values = list(self._on_record.values())
        return Learned(
            self._weights.known, self._callers_weights.known, *map(np.array, (points, values))
        )

    def relearn(self, learned: Learned) -> None:
        self._weights.known = learned.weights.copy()
        self._callers_weights.known = learned.callers_weights.copy()
        pairs = zip(learned.points, learned.values, strict=True)
        self._on_record = {x.tobytes(): values for x, values in pairs}

    def take_over(self, other: "Screen") -> None:
        self.relearn(other.learned())
        self._last_batch = other._last_batch

    def stop_weighing(self) -> None:
        """For a run whose members are already ranked by the plain sums of their violations."""
        self._is_weighing = False
        if self._state.space.has_linear:
            self._state.space.linear.weights[:] = 1.0

    def _total(self, weights: Weights, violations: Array) -> Array:
        with np.errstate(over="ignore"):
            return weights.total(violations) if self._is_weighing else violations.sum(1)

    def _remember(self, points: Array, values: Array) -> None:
        self._update_record()  # while the previous points are still at hand
        self._last_batch = (points, values)

    def _update_record(self) -> None:
        record, dim = self._state.record, self._settings.dim
        points = [*record.witness_points[: record.witnesses, :dim], record.point[:dim]]
        found = {x.tobytes(): self.values_at(x) for x in points}
        self._on_record = {key: values for key, values in found.items() if values is not None}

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
        self._remember(points, measured.values)
        total = self._total(self._weights, measured.violations)
        self._add_violations(rows, total, measured.largest)
        self._review(measured.violations)

    def _review(self, nonlinear_violations: Array) -> None:
        """For a subclass that judges a measured batch by more than the sums."""
