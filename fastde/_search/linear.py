"""The linear constraints in the form that the kernels read."""

import numpy as np

from fastde._settings.constraints import Array, Constraints
from fastde._settings.scales import weights_for
from fastde_kernels.machine.structs import floats
from fastde_kernels.state.run import Linear

_INDEPENDENT = 1e-12  # the least singular value of rows of length 1 that counts as a direction
_CLEARLY_INDEPENDENT = 1e-6


def _orthonormal(rows: Array, offsets: Array, units: Array) -> tuple[Array, Array, int]:
    """The same equalities, with rows that are orthonormal in these units; and how many clearly."""
    lengths = np.abs(rows * units).max(1, keepdims=True)
    movable = lengths[:, 0] > 0
    rows, offsets = rows[movable] / lengths[movable], offsets[movable] / lengths[movable, 0]
    left, singular, _ = np.linalg.svd(rows * units, full_matrices=False)
    independent = singular > _INDEPENDENT
    mixing = (left[:, independent] / singular[independent]).T
    return mixing @ rows, mixing @ offsets, int(np.sum(singular > _CLEARLY_INDEPENDENT))


def _equalities(constraints: Constraints, ranges: Array) -> tuple[Array, Array, Array]:
    """The units, normals and offsets with which points are projected."""
    equal = np.flatnonzero(constraints.low == constraints.high)
    rows, offsets = constraints.matrix[equal].toarray(), constraints.low[equal]
    units = ranges.copy()
    units[constraints.integers] = 0.0
    if not len(equal) or not units.any():
        return units, rows[:0], offsets[:0]
    units /= units.max()
    # Beside a range that stands for "no bounds" the others vanish, and rows may look parallel.
    forms = [(each, *_orthonormal(rows, offsets, each)) for each in (units, np.sign(units))]
    return max(forms, key=lambda form: form[3])[:3]


def linear_for_kernels(constraints: Constraints) -> Linear:
    ranges = constraints.box[:, 1] - constraints.box[:, 0]
    with np.errstate(all="ignore"):
        units, normals, offsets = _equalities(constraints, ranges)
        weights = weights_for(abs(constraints.matrix) @ ranges)
    return Linear(
        first_entry=constraints.matrix.indptr.astype(np.int64),
        columns=constraints.matrix.indices.astype(np.int64),
        entries=constraints.matrix.data,
        low=constraints.low,
        high=constraints.high,
        weights=weights,
        units=units,
        normals=np.ascontiguousarray(normals),
        offsets=offsets,
        direction=floats(len(ranges)),
    )
