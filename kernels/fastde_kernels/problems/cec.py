"""Every CEC function, driven by tables.

A function is a weighted blend of components. A component maps x - o through a sparse matrix, and
sums basic functions over consecutive groups of the result. Scales, permutations and the quirks of
the organisers' code are all folded into that matrix beforehand.
"""

from fastde_kernels.machine.compiler import entry, inline
from fastde_kernels.machine.simd import LANES, Lanes, load, splat, sqrt, store, where
from fastde_kernels.machine.structs import Floats, IntMatrix, Ints, Matrix, Struct, struct
from fastde_kernels.maths.elementary import exp
from fastde_kernels.problems.basic import basic_function, sphere
from fastde_kernels.problems.tiles import load_tile, store_values

# Matrix rows with the same nonzero columns go together in bands, so that they share their loads.
BAND = 4
_WEIGHT_AT_CENTRE = 1e99


@struct
class Landscape(Struct):
    optimum: float
    # Per component:
    shifts: Matrix
    sigma: Floats
    height: Floats  # lambda
    bias: Floats
    first_band: Ints
    first_group: Ints
    # Per band:
    band_rows: IntMatrix
    first_column: Ints
    # Per nonzero column of a band:
    columns: Ints
    entries: Matrix
    # Per group: the basic function, and its first and last row.
    groups: IntMatrix


@inline
def _transform(landscape: Landscape, component: int, v: Matrix, z: Matrix) -> None:
    columns, entries, first_column = landscape.columns, landscape.entries, landscape.first_column
    band_rows = landscape.band_rows
    for band in range(landscape.first_band[component], landscape.first_band[component + 1]):
        a = b = c = d = splat(0.0)
        for k in range(first_column[band], first_column[band + 1]):
            coordinate = load(v, columns[k])
            a += entries[k, 0] * coordinate
            b += entries[k, 1] * coordinate
            c += entries[k, 2] * coordinate
            d += entries[k, 3] * coordinate
        store(z, band_rows[band, 0], a)
        store(z, band_rows[band, 1], b)
        store(z, band_rows[band, 2], c)
        store(z, band_rows[band, 3], d)


@inline
def _component(landscape: Landscape, component: int, x: Matrix, v: Matrix, z: Matrix) -> Lanes:
    """Its value. Leaves x - o in v."""
    shift, groups = landscape.shifts[component], landscape.groups
    for j in range(len(v)):
        store(v, j, load(x, j) - shift[j])
    _transform(landscape, component, v, z)
    total = splat(0.0)
    for group in range(landscape.first_group[component], landscape.first_group[component + 1]):
        total += basic_function(groups[group, 0], z[groups[group, 1] : groups[group, 2]])
    return landscape.height[component] * total + landscape.bias[component]


@entry
def evaluate(
    landscape: Landscape,
    points: Matrix,
    values: Floats,
    first: int,
    last: int,
    scratch: Matrix,
    noise: int,
) -> None:
    (components, dim), width = landscape.shifts.shape, points.shape[1]
    x, v, z = scratch[:width], scratch[width : width + dim], scratch[width + dim :]
    for start in range(first, last, LANES):
        load_tile(points, start, last, x)
        plain = weighted = weights = splat(0.0)
        for component in range(components):
            value = _component(landscape, component, x, v, z)
            plain += value
            if components > 1:
                distance, sigma = sphere(v), landscape.sigma[component]
                weight = exp(distance * (-0.5 / (dim * sigma * sigma))) / sqrt(distance)
                weight = where(distance == 0.0, _WEIGHT_AT_CENTRE, weight)
                weighted += weight * value
                weights += weight
        if components > 1:
            plain = where(weights == 0.0, plain / components, weighted / weights)
        store_values(values, start, last, plain + landscape.optimum)
