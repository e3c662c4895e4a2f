"""Folding a CEC function's table row and its data into the tables that the kernel reads."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fastde.problems._cec_tables import BASICS, Component, Function
from fastde_kernels.problems.cec import BAND, Landscape


class Placement(NamedTuple):
    """The data of one component."""

    shift: NDArray[np.float64]
    matrix: Any  # dense or sparse; None if the component is unrotated
    shuffle: NDArray[np.int64] | None  # counted from 0; for hybrids only


def _group_ends(component: Component, dim: int) -> list[int]:
    """The official split where dim is a multiple of 10; else the nearest with no empty group."""
    ends, tenths = [0], 0
    for number, (_, share) in enumerate(component.groups, start=1):
        tenths += share
        later_groups = len(component.groups) - number
        ends.append(min(max((tenths * dim + 5) // 10, ends[-1] + 1), dim - later_groups))
    return ends


def _group_matrices(component: Component, placement: Placement) -> list[Any]:
    """For each group, the matrix that turns x - o into its basic function's input."""
    dim = len(placement.shift)
    rotation = sparse.eye_array(dim) if placement.matrix is None else placement.matrix
    rotation = sparse.csr_array(rotation)
    if placement.shuffle is not None:
        rotation = rotation[placement.shuffle]
    ends, matrices = _group_ends(component, dim), []
    for (name, _), first, last in zip(component.groups, ends, ends[1:], strict=False):
        n = last - first
        # In the organisers' hybrids, schaffer7 reads the first entries instead of its own.
        rows = rotation[:n] if name == "schaffer7" else rotation[first:last]
        factors = BASICS[name].scale * BASICS[name].stretch(n)
        if name == "lunacek":
            signs = sparse.diags_array(np.where(placement.shift[:n] < 0, -factors, factors))
            halves = [signs @ rows] * 2 if component.is_hybrid else [signs, rows @ signs]
            matrices.append(sparse.vstack(halves))
        else:
            matrices.append(sparse.diags_array(factors) @ rows)
    return matrices


class _Band(NamedTuple):
    rows: list[int]
    columns: NDArray[np.int64]
    entries: NDArray[np.float64]


def _bands(matrix: Any) -> list[_Band]:
    """Rows with the same nonzero columns, BAND at a time. Padding writes to a spare last row."""
    matrix.sort_indices()
    spans = [slice(*ends) for ends in zip(matrix.indptr, matrix.indptr[1:], strict=False)]
    alike = defaultdict(list)
    for row, span in enumerate(spans):
        # Rows of one entry, as in an unrotated function, are not worth a band each.
        alike[matrix.indices[span].tobytes() if span.stop - span.start > 1 else b""].append(row)
    bands = []
    for rows in alike.values():
        for first in range(0, len(rows), BAND):
            chosen = rows[first : first + BAND]
            columns = np.unique(np.concatenate([matrix.indices[spans[row]] for row in chosen]))
            entries = np.zeros((len(columns), BAND))
            for k, row in enumerate(chosen):
                places = np.searchsorted(columns, matrix.indices[spans[row]])
                entries[places, k] = matrix.data[spans[row]]
            bands.append(_Band(chosen + [len(spans)] * (BAND - len(chosen)), columns, entries))
    return bands


def build_landscape(
    function: Function, placements: Sequence[Placement], optimum: float
) -> tuple[Landscape, int]:
    """The kernel's tables, and how many rows its longest transformed vector has."""
    bands: list[_Band] = []
    groups: list[tuple[int, int, int]] = []
    first_band, first_group = [0], [0]
    for component, placement in zip(function, placements, strict=True):
        matrices, first = _group_matrices(component, placement), 0
        for (name, _), matrix in zip(component.groups, matrices, strict=True):
            groups.append((BASICS[name].kind, first, first + matrix.shape[0]))
            first += matrix.shape[0]
        bands += _bands(sparse.vstack(matrices, format="csr"))
        first_band.append(len(bands))
        first_group.append(len(groups))
    landscape = Landscape(
        optimum=optimum,
        shifts=np.array([placement.shift for placement in placements]),
        sigma=np.array([component.sigma for component in function], float),
        height=np.array([component.height for component in function], float),
        bias=np.array([component.bias for component in function], float),
        first_band=np.array(first_band, np.int64),
        first_group=np.array(first_group, np.int64),
        band_rows=np.array([band.rows for band in bands], np.int64),
        first_column=np.cumsum([0] + [len(band.columns) for band in bands], dtype=np.int64),
        columns=np.concatenate([band.columns for band in bands], dtype=np.int64),
        entries=np.concatenate([band.entries for band in bands]),
        groups=np.array(groups, np.int64),
    )
    return landscape, max(last for _, _, last in groups) + 1
