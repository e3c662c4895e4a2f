"""Reading SciPy's constraint objects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from fastde._settings.box import search_box
from fastde._settings.domain import Domain, taking_arrays
from fastde._settings.variables import Variables

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Constraints:
    """All linear rows stacked, the nonlinear constraints, and the variables that they are of."""

    matrix: sparse.csr_array
    low: Array
    high: Array
    nonlinear: Sequence[NonlinearConstraint]
    box: Array  # an integer variable's bounds are whole numbers here
    search_box: Array
    integers: NDArray[np.int64]

    @property
    def has_nonlinear_equalities(self) -> bool:
        return any(np.any(np.equal(each.lb, each.ub)) for each in self.nonlinear)

    @property
    def has_equalities(self) -> bool:
        return bool((self.low == self.high).any()) or self.has_nonlinear_equalities


def limits_of(constraint: Any, count: int) -> tuple[Array, Array]:
    limits = np.empty((2, count))
    limits[0], limits[1] = np.ravel(constraint.lb), np.ravel(constraint.ub)
    return limits[0], limits[1]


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


def _taking_arrays(constraint: NonlinearConstraint, variables: Variables | None) -> Any:
    fun = taking_arrays(constraint.fun, variables)
    if fun is constraint.fun:
        return constraint
    return NonlinearConstraint(fun, constraint.lb, constraint.ub)


def listed_constraints(given: Any) -> list[Any]:
    alone = isinstance(given, dict) or not isinstance(given, Iterable)
    return [] if given is None else [given] if alone else list(given)


def read_constraints(given: Any, domain: Domain) -> Constraints | None:
    listed = listed_constraints(given)
    if not listed:
        return None
    box, integers, variables = domain
    dim = len(box)
    blocks, limits, nonlinear = [sparse.csr_array((0, dim))], [np.zeros((2, 0))], []
    for number, constraint in enumerate(listed):
        if not isinstance(constraint, LinearConstraint | NonlinearConstraint | Bounds):
            raise TypeError(
                "constraints must be SciPy's LinearConstraint, NonlinearConstraint or Bounds, "
                f"not {constraint!r}"
            )
        _check_limits(number, constraint)
        if isinstance(constraint, NonlinearConstraint):
            nonlinear.append(_taking_arrays(constraint, variables))
        else:
            blocks.append(_linear_rows(number, constraint, dim))
            limits.append(np.array(limits_of(constraint, blocks[-1].shape[0])))
    low, high = np.hstack(limits)
    matrix = sparse.vstack(blocks, format="csr")
    widened = search_box(box, integers)
    whole = widened.copy()
    whole[integers] += (0.5, -0.5)
    return Constraints(matrix, low, high, nonlinear, whole, widened, integers)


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
