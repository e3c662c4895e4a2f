"""What happens to a batch before the objective sees it: the nonlinear constraints."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._search.nonlinear import nonlinear_for_kernels
from fastde._search.weighing import Weights
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings
from fastde._settings.violations import measure_linear, measure_nonlinear, nonlinear_values
from fastde_kernels.engine import equalities, screen, space
from fastde_kernels.machine.compiler import address_of, holding_the_gil
from fastde_kernels.machine.structs import matrix, within
from fastde_kernels.state.run import AT_BEST, AT_REJECTED, State

Rows = slice | NDArray[np.int64]


class Learned(NamedTuple):
    """What a screen has found out, and a checkpoint must hold."""

    weights: Array
    callers_weights: Array
    points: Array  # the witnesses, the best point and a rejected one
    values: Array  # of the nonlinear constraints there


class Screen:
    """Moves the open batch's trials onto the equalities and measures them, once."""

    def __init__(self, settings: Settings, state: State) -> None:
        self._settings = settings
        self._state = state
        self._nonlinear = () if settings.constraints is None else settings.constraints.nonlinear
        # SciPy's vectorized constraints are called once for a batch, from Python.
        self._is_vectorized = any(hasattr(each.fun, "on_rows") for each in self._nonlinear)
        self._is_linked = False
        self._needs_gil = False
        self._is_weighing = True
        self._weights = np.zeros(0)
        self._callers_weights = Weights()  # for the violations that come through tell()
        # The constraints' values by point, where the engine's record does not hold them.
        self._known: dict[bytes, Array] = {}

    @property
    def is_needed(self) -> bool:
        return bool(self._nonlinear)

    def link(self) -> None:
        """Compile what is needed. The batch must be open."""
        if self._is_linked or not self.is_needed or self._settings.constraints is None:
            return
        state, batch = self._state, self._state.batch
        x = batch.points[batch.recorded, : self._settings.dim].copy()
        own, self._needs_gil = nonlinear_for_kernels(self._settings, x, len(batch.points))
        if not self._is_weighing:
            own.weights[:] = 1.0
        elif len(self._weights) == len(own.weights):
            own.weights[:] = self._weights
        self._weights = own.weights
        own.is_evaluated = self._is_vectorized
        state.attach(nonlinear=own)
        batch.attach(constraint_values=matrix(len(batch.points), len(own.low)))
        state.record.attach(constraint_values=matrix(AT_REJECTED + 1, len(own.low)))
        address_of(screen.screen_batch)
        self._add_review()
        self._is_linked = True

    def leave_to_loop(self, holds_gil: bool) -> bool:
        """Let the compiled loop screen its own batches, if it can; and say whether it can."""
        self.link()
        is_possible = not self._is_vectorized and (holds_gil or not self._needs_gil)
        is_wired = is_possible and self._is_linked
        self._state.wiring.screen_batch = address_of(screen.screen_batch) if is_wired else 0
        return is_possible

    def apply(self) -> None:
        state = self._state
        if state.batch.is_measured or not self.is_needed or self._settings.constraints is None:
            return
        self.link()
        if self._is_vectorized:
            self._evaluate_at_once()
        (holding_the_gil(screen.screen_batch) if self._needs_gil else screen.screen_batch)(state)

    def restore_trials(self, trials: Array) -> None:
        """Stored trials replace the proposed ones, which another machine may round otherwise."""
        batch, limits = self._state.batch, self._state.space
        dim = self._settings.dim
        fits = trials.shape == (batch.count, dim) and batch.recorded < batch.count
        if not (fits and within(trials, limits.low[:dim], limits.high[:dim])):
            raise ValueError("its open batch is impossible")
        self._replace_trials(np.s_[: batch.count, :dim], trials)
        batch.projected = batch.count

    def add_callers_violations(self, rows: Rows, each: Array) -> None:
        batch = self._state.batch
        with np.errstate(over="ignore"):
            total = self._callers_weights.total(each) if self._is_weighing else each.sum(1)
            batch.violations[rows] += total
        largest = each.max(1, initial=0)
        batch.largest_violations[rows] = np.maximum(batch.largest_violations[rows], largest)

    def measure_outsider(self, x: Array) -> float:
        """The largest violation at a point that is in no batch."""
        constraints, points = self._settings.constraints, x[None].copy()
        if constraints is None:
            return 0.0
        nonlinear = measure_nonlinear(constraints, points)
        self._known = self._on_record() | {x.tobytes(): nonlinear.values[0]}
        return float(max(nonlinear.largest[0], measure_linear(constraints, points).largest[0]))

    def values_at(self, x: Array) -> Array | None:
        """Of the nonlinear constraints, if x is on record or in the open batch."""
        if not self._nonlinear:
            return None
        if (known := self._on_record().get(x.tobytes())) is not None:
            return known
        batch = self._state.batch
        measured = batch.points[batch.recorded : batch.count * batch.is_measured, : len(x)]
        rows = batch.recorded + np.flatnonzero((measured == x).all(1))
        return batch.constraint_values[rows[0], : len(self._weights)].copy() if len(rows) else None

    def learned(self) -> Learned:
        on_record = self._on_record() if self._nonlinear else {}
        points = np.array([np.frombuffer(key) for key in on_record])
        values = np.array(list(on_record.values()))
        return Learned(self._weights, self._callers_weights.known, points, values)

    def relearn(self, learned: Learned) -> None:
        self._weights = learned.weights.copy()
        self._callers_weights.known = learned.callers_weights.copy()
        pairs = zip(learned.points, learned.values, strict=True)
        self._known = {x.tobytes(): values for x, values in pairs}

    def stop_weighing(self) -> None:
        """For a run whose members are already ranked by the plain sums of their violations."""
        self._is_weighing = False
        if self._state.space.has_linear:
            self._state.space.linear.weights[:] = 1.0

    def _on_record(self) -> dict[bytes, Array]:
        record, dim = self._state.record, self._settings.dim
        points = dict(enumerate(record.witness_points[: record.witnesses]))
        points[AT_BEST] = record.point
        if record.most_broken:
            points[AT_REJECTED] = record.rejected_point
        found = {}
        for slot, point in points.items():
            key = point[:dim].tobytes()
            if record.has_constraint_values[slot]:
                found[key] = record.constraint_values[slot, : len(self._weights)].copy()
            elif key in self._known:
                found[key] = self._known[key]
        return found

    def _replace_trials(self, place: tuple[slice, Rows], new: Array, project: bool = False) -> None:
        self._state.batch.trials[place] = new
        if self._state.wiring.prepare_points:
            space.prepare_points(self._state, project)

    def _evaluate_at_once(self) -> None:
        state, batch = self._state, self._state.batch
        if state.nonlinear.project:
            holding_the_gil(equalities.project_batch)(state)
        rows = slice(batch.recorded, batch.count)
        points = batch.points[rows, : self._settings.dim]
        values = np.hstack([nonlinear_values(each, points) for each in self._nonlinear])
        batch.constraint_values[rows, : len(self._weights)] = values

    def _add_review(self) -> None:
        """For a subclass that judges a measured batch by more than the sums."""
