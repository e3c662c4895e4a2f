"""The linear constraints in the form that the kernels read."""

import numpy as np

from fastde._settings.constraints import Array, Constraints
from fastde._settings.scales import reach_at_zero, weights_for
from fastde_kernels.machine.structs import floats
from fastde_kernels.maths.scales import NEAR_ZERO, ROUNDING
from fastde_kernels.state.run import Linear

_INDEPENDENT = 1e-12  # the least singular value of rows of length 1 that counts as a direction
_CLEARLY_INDEPENDENT = 1e-6


def _mixing(rows: Array, units: Array) -> tuple[Array, int]:
    """Sums of the rows that are orthonormal in these units; and how many are so clearly."""
    lengths = np.abs(rows * units).max(1)
    lengths[lengths == 0] = np.inf  # no move bears on such a row
    left, singular, _ = np.linalg.svd(rows * units / lengths[:, None], full_matrices=False)
    independent = singular > _INDEPENDENT
    mixing = (left[:, independent] / singular[independent]).T / lengths
    return mixing, int(np.sum(singular > _CLEARLY_INDEPENDENT))


def _units_and_mixing(rows: Array, constraints: Constraints, ranges: Array) -> tuple[Array, Array]:
    units = ranges.copy()
    units[constraints.integers] = 0.0
    if not len(rows) or not units.any():
        return units, np.zeros((0, len(rows)))
    units /= units.max()
    # Beside a range that stands for "no bounds" the others vanish, and rows may look parallel.
    forms = [(each, *_mixing(rows, each)) for each in (units, np.sign(units))]
    return max(forms, key=lambda form: form[2])[:2]


def linear_for_kernels(constraints: Constraints) -> Linear:
    ranges = constraints.box[:, 1] - constraints.box[:, 0]
    equalities = np.flatnonzero(constraints.low == constraints.high)
    rows = constraints.matrix[equalities].toarray()
    with np.errstate(all="ignore"):
        units, mixing = _units_and_mixing(rows, constraints, ranges)
        normals = mixing @ rows
        least_misses = np.abs(rows) @ (ROUNDING * NEAR_ZERO * reach_at_zero(constraints.search_box))
        weights = weights_for(abs(constraints.matrix) @ ranges)
    return Linear(
        first_entry=constraints.matrix.indptr.astype(np.int64),
        columns=constraints.matrix.indices.astype(np.int64),
        entries=constraints.matrix.data,
        low=constraints.low,
        high=constraints.high,
        weights=weights,
        equalities=equalities.astype(np.int64),
        least_misses=least_misses,
        units=units,
        normals=normals,
        mixing=np.ascontiguousarray(mixing),
        misses=np.zeros(len(equalities)),
        direction=floats(len(ranges)),
    )
