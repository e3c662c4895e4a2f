"""Points go through a problem eight at a time, one per lane.

Every lane gets the same operations, so a value cannot depend on its batch or its place in it.
A tile is a matrix with one row per coordinate and one column per point.
"""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.simd import LANES, Lanes, interleave, lane, load, store
from fastde_kernels.machine.structs import Floats, Matrix


@inline
def _shuffle(v: Lanes) -> Lanes:
    """Three of these perfect shuffles transpose eight vectors."""
    return (
        interleave(v[0], v[4])
        + interleave(v[1], v[5])
        + interleave(v[2], v[6])
        + interleave(v[3], v[7])
    )


@inline
def load_tile(points: Matrix, first: int, last: int, tile: Matrix) -> None:
    """Transpose up to eight points. Spare lanes repeat the last one."""
    final = last - 1
    for j in range(0, points.shape[1], LANES):
        rows = (
            load(points, (first, j)),
            load(points, (min(first + 1, final), j)),
            load(points, (min(first + 2, final), j)),
            load(points, (min(first + 3, final), j)),
            load(points, (min(first + 4, final), j)),
            load(points, (min(first + 5, final), j)),
            load(points, (min(first + 6, final), j)),
            load(points, (min(first + 7, final), j)),
        )
        columns = _shuffle(_shuffle(_shuffle(rows)))
        for k in range(LANES):
            store(tile, j + k, columns[k])


@inline
def store_values(values: Floats, first: int, last: int, results: Lanes) -> None:
    if last - first >= LANES:
        store(values, first, results)
    else:
        for i in range(first, last):
            values[i] = lane(results, i - first)
