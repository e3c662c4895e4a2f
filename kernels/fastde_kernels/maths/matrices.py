"""Small dense algebra on padded rows.

BLAS would start threads of its own, and its bits depend on how many.
"""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, load, splat, store, sum_lanes
from fastde_kernels.machine.structs import Floats, Matrix

_MOST_SWEEPS = 30
_ORTHOGONAL = 1e-4  # a sweep squares such cosines, so that the last one leaves about 1e-8


@inline
def dot(rows: Matrix, a: int, b: int) -> float:
    total = splat(0.0)
    for j in range(0, rows.shape[1], LANES):
        total += load(rows, (a, j)) * load(rows, (b, j))
    return float(sum_lanes(total))


@inline
def scale_row(rows: Matrix, row: int, factor: float) -> None:
    for j in range(0, rows.shape[1], LANES):
        store(rows, (row, j), factor * load(rows, (row, j)))


@inline
def add_row(rows: Matrix, row: int, factor: float, other: int) -> None:
    for j in range(0, rows.shape[1], LANES):
        store(rows, (row, j), load(rows, (row, j)) + factor * load(rows, (other, j)))


@kernel
def transpose(result: Matrix, source: Matrix, rows: int, columns: int) -> None:
    for i in range(rows):
        for j in range(columns):
            result[j, i] = source[i, j]


@kernel
def multiply(result: Matrix, left: Matrix, right: Matrix, rows: int, inner: int) -> None:
    """result[:rows] = left[:rows, :inner] @ right[:inner], four rows at a time."""
    for i in range(0, rows, 4):
        i1, i2, i3 = min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
        for j in range(0, right.shape[1], LANES):
            a = b = c = d = splat(0.0)
            for k in range(inner):
                entries = load(right, (k, j))
                a += left[i, k] * entries
                b += left[i1, k] * entries
                c += left[i2, k] * entries
                d += left[i3, k] * entries
            store(result, (i, j), a)
            store(result, (i1, j), b)
            store(result, (i2, j), c)
            store(result, (i3, j), d)


@kernel
def factor_in_place(square: Matrix, size: int) -> None:
    """Cholesky: turn a semidefinite C into an upper triangular R with R^T R = C."""
    for k in range(size):
        diagonal = square[k, k]
        for j in range(k // LANES * LANES, square.shape[1], LANES):
            row = load(square, (k, j))
            for earlier in range(k):
                row -= square[earlier, k] * load(square, (earlier, j))
            store(square, (k, j), row)
        square[k, :k] = 0.0
        scale_row(square, k, 1 / math.sqrt(square[k, k]) if square[k, k] > 1e-15 * diagonal else 0)


@inline
def _rotate_apart(rows: Matrix, squares: Floats, a: int, b: int) -> bool:
    """Make two rows orthogonal by a plane rotation. Says whether they were far from it."""
    product = dot(rows, a, b)
    allowed = _ORTHOGONAL**2 * squares[a] * squares[b]
    if not product * product > 1e-8 * allowed > 0.0:
        return False
    half_gap = 0.5 * (squares[b] - squares[a])
    radius = math.sqrt(half_gap * half_gap + product * product)
    tangent = product / (half_gap + math.copysign(radius, half_gap))
    cosine = 1 / math.sqrt(1.0 + tangent * tangent)
    for j in range(0, rows.shape[1], LANES):
        x, y = load(rows, (a, j)), load(rows, (b, j))
        store(rows, (a, j), cosine * (x - tangent * y))
        store(rows, (b, j), cosine * (y + tangent * x))
    squares[a], squares[b] = squares[a] - tangent * product, squares[b] + tangent * product
    return product * product > allowed


@kernel
def orthogonalise(rows: Matrix, count: int, squares: Floats) -> None:
    """Jacobi's one-sided method: the rows of R become the eigenvectors of R^T R.

    They get length 1, or 0 where R has no extent. `squares` gets the eigenvalues.
    """
    busy = True
    for sweep in range(_MOST_SWEEPS + 1):
        largest = 0.0
        for a in range(count):
            squares[a] = dot(rows, a, a)
            largest = max(largest, squares[a])
        for a in range(count):
            squares[a] = squares[a] if squares[a] > 1e-28 * largest else 0.0
        if not busy or sweep == _MOST_SWEEPS:
            break
        busy = False
        for total in range(1, 2 * count - 2):  # pairs with one sum are disjoint, so they overlap
            for a in range(max(0, total - count + 1), (total + 1) // 2):
                busy |= _rotate_apart(rows, squares, a, total - a)
    for a in range(count):
        scale_row(rows, a, 1 / math.sqrt(squares[a]) if squares[a] > 0.0 else 0.0)


@inline
def _least_covered(rows: Matrix, size: int) -> int:
    """The coordinate direction that lies furthest from the span of orthonormal rows."""
    found, least = 0, math.inf
    for j in range(size):
        covered = 0.0
        for a in range(size):
            covered += rows[a, j] * rows[a, j]
        if covered < least:
            found, least = j, covered
    return found


@kernel
def complete_basis(rows: Matrix, size: int, squares: Floats) -> None:
    """Fill the rows that `orthogonalise` left empty, by Gram and Schmidt's method."""
    for a in range(size):
        if squares[a] == 0.0:
            j = _least_covered(rows, size)
            rows[a, j] = 1.0
            for other in range(size):
                if other != a:
                    add_row(rows, a, -rows[other, j], other)
            scale_row(rows, a, 1 / math.sqrt(dot(rows, a, a)))
