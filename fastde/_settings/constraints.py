"""SciPy's constraint objects: reading them, and measuring by how much points miss them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from fastde_kernels.machine.structs import floats
from fastde_kernels.state.run import Linear

Array = NDArray[np.float64]

# An equality holds to this, relative to max(1, |its value|). Inequalities have no tolerance.
EQUALITY_TOLERANCE = 1e-8


def tolerances(low: Array, high: Array) -> Array:
    return np.where(low == high, EQUALITY_TOLERANCE * np.maximum(1.0, np.abs(low)), 0.0)


def misses(values: Array, low: Array, high: Array) -> Array:
    """How far each value is outside its limits; inf for NaN."""
    with np.errstate(all="ignore"):
        outside = np.where(values < low, low - values, np.where(values > high, values - high, 0.0))
    return np.where(np.isnan(values), np.inf, outside)


@dataclass(frozen=True, eq=False)
class Constraints:
    """All linear rows stacked, and the nonlinear constraints."""

    matrix: sparse.csr_array
    low: Array
    high: Array
    nonlinear: Sequence[NonlinearConstraint]

    def for_kernels(self) -> Linear:
        equal = np.flatnonzero(self.low == self.high)
        rows, offsets = self.matrix[equal].toarray(), self.low[equal]
        if len(equal):
            lengths = np.linalg.norm(rows, axis=1)
            lengths[lengths == 0] = 1.0
            left, singular, right = np.linalg.svd(rows / lengths[:, None], full_matrices=False)
            rank = int(np.sum(singular > 1e-12))
            rows, offsets = right[:rank], (offsets / lengths) @ left[:, :rank] / singular[:rank]
        return Linear(
            first_entry=self.matrix.indptr.astype(np.int64),
            columns=self.matrix.indices.astype(np.int64),
            entries=self.matrix.data,
            low=self.low,
            high=self.high,
            tolerance=tolerances(self.low, self.high),
            normals=np.ascontiguousarray(rows),
            offsets=offsets,
            direction=floats(self.matrix.shape[1]),
        )


def nonlinear_values(constraint: NonlinearConstraint, points: Array) -> Array:
    """One row of the constraint's values for each point."""
    if hasattr(constraint.fun, "on_rows"):  # SciPy's vectorized form
        return np.asarray(constraint.fun.on_rows(points.copy()), float)
    rows = []
    for x in points.copy():
        returned = constraint.fun(x)
        row = np.array(returned)
        if row.dtype.kind not in "biuf":
            raise TypeError(f"a constraint must return numbers, but it returned {returned!r}")
        rows.append(row.ravel())
    if len({*map(len, rows)} | {np.size(constraint.lb), np.size(constraint.ub)} - {1}) > 1:
        raise ValueError(
            f"a constraint returned {len(rows[-1])} values, but its limits have the shapes "
            f"{np.shape(constraint.lb)} and {np.shape(constraint.ub)}, and the number must not vary"
        )
    return np.array(rows, float)


def limits_of(constraint: Any, count: int) -> tuple[Array, Array]:
    limits = np.empty((2, count))
    limits[0], limits[1] = np.ravel(constraint.lb), np.ravel(constraint.ub)
    return limits[0], limits[1]


def measure_rows(values: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Each violation beyond its tolerance, and each point's largest violation."""
    missed = misses(values, low, high)
    return np.maximum(missed - tolerances(low, high), 0.0), missed.max(1, initial=0.0)


def measure_nonlinear(constraints: Constraints, points: Array) -> tuple[Array, Array]:
    """Like `measure_rows`, with the rows of all nonlinear constraints side by side."""
    beyond, largest = [np.zeros((len(points), 0))], np.zeros(len(points))
    for constraint in constraints.nonlinear:
        values = nonlinear_values(constraint, points)
        rows, worst = measure_rows(values, *limits_of(constraint, values.shape[1]))
        beyond.append(rows)
        largest = np.maximum(largest, worst)
    return np.concatenate(beyond, axis=1), largest


def rows_of(constraint: Any, x: Array) -> tuple[Array, Array, Array]:
    """One of SciPy's constraints at one point: its values, and their lower and upper limits."""
    if isinstance(constraint, NonlinearConstraint):
        values = nonlinear_values(constraint, x[None])[0]
    else:
        values = x if isinstance(constraint, Bounds) else np.ravel(constraint.A @ x)
    return values, *limits_of(constraint, len(values))


def all_rows(constraints: Constraints, x: Array) -> list[Array]:
    """Like `rows_of`, for them all."""
    parts = [(constraints.matrix @ x, constraints.low, constraints.high)]
    parts += [rows_of(each, x) for each in constraints.nonlinear]
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def measure_point(constraints: Constraints | None, x: Array) -> tuple[bool, float]:
    """Whether x is feasible, and its largest violation."""
    if constraints is None:
        return True, 0.0
    values, low, high = all_rows(constraints, x)
    missed = misses(values, low, high)
    return bool((missed <= tolerances(low, high)).all()), float(missed.max(initial=0.0))


def is_feasible(constraints: Constraints | None, x: Array) -> bool:
    return measure_point(constraints, x)[0]


def _check_limits(number: int, constraint: Any) -> None:
    try:
        low, high = limits_of(constraint, max(np.size(constraint.lb), np.size(constraint.ub)))
    except ValueError:
        raise ValueError(f"constraint {number} has limits of different lengths") from None
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise ValueError(
            f"constraint {number} has the limits {constraint.lb} and {constraint.ub}: "
            "lb must not exceed ub, and a finite number must fit between them"
        )


def _linear_rows(number: int, constraint: Any, dim: int) -> sparse.csr_array:
    if isinstance(constraint, Bounds):
        if max(np.size(constraint.lb), np.size(constraint.ub)) not in (1, dim):
            raise ValueError(f"constraint {number} must bound each of the {dim} variables")
        return sparse.eye_array(dim, format="csr")
    rows = sparse.csr_array(constraint.A, dtype=float)
    if rows.shape[1] != dim or not np.isfinite(rows.data).all():
        raise ValueError(
            f"the matrix of constraint {number} must be finite and have {dim} columns, "
            f"one per variable; its shape is {rows.shape}"
        )
    return rows


def listed_constraints(given: Any) -> list[Any]:
    alone = isinstance(given, dict) or not isinstance(given, Iterable)
    return [] if given is None else [given] if alone else list(given)


def read_constraints(given: Any, dim: int) -> Constraints | None:
    listed = listed_constraints(given)
    if not listed:
        return None
    blocks, limits, nonlinear = [sparse.csr_array((0, dim))], [np.zeros((2, 0))], []
    for number, constraint in enumerate(listed):
        if not isinstance(constraint, LinearConstraint | NonlinearConstraint | Bounds):
            raise TypeError(
                "constraints must be SciPy's LinearConstraint, NonlinearConstraint or Bounds, "
                f"not {constraint!r}"
            )
        _check_limits(number, constraint)
        if isinstance(constraint, NonlinearConstraint):
            nonlinear.append(constraint)
        else:
            blocks.append(_linear_rows(number, constraint, dim))
            limits.append(np.array(limits_of(constraint, blocks[-1].shape[0])))
    low, high = np.hstack(limits)
    return Constraints(sparse.vstack(blocks, format="csr"), low, high, nonlinear)


def constraints_as_dict(constraints: Constraints | None) -> dict[str, Any] | None:
    """Their numbers, as JSON can hold them. Of a nonlinear one, that is only its limits."""
    if constraints is None:
        return None
    entries = constraints.matrix.tocoo()
    return {
        "rows": entries.row.tolist(),
        "columns": entries.col.tolist(),
        "entries": entries.data.tolist(),
        "low": constraints.low.tolist(),
        "high": constraints.high.tolist(),
        "nonlinear": [
            [np.asarray(end, float).ravel().tolist() for end in (each.lb, each.ub)]
            for each in constraints.nonlinear
        ],
    }
