"""Whole-vector loops over the first `count` entries of padded arrays, and over padded rows."""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.simd import LANES, load, store
from fastde_kernels.machine.structs import Floats, Ints, Matrix


@inline
def fill(column: Floats | Ints, value: float, count: int) -> None:
    for i in range(0, count, LANES):
        store(column, i, value)


@inline
def copy(destination: Floats | Ints, source: Floats | Ints, count: int) -> None:
    for i in range(0, count, LANES):
        store(destination, i, load(source, i))


@inline
def copy_row(destination: Matrix, to_row: int, source: Matrix, from_row: int) -> None:
    for j in range(0, source.shape[1], LANES):
        store(destination, (to_row, j), load(source, (from_row, j)))


@inline
def copy_exactly(destination: Floats, source: Floats) -> None:
    """Into an array that is not padded."""
    whole = len(destination) // LANES * LANES
    copy(destination, source, whole)
    for j in range(whole, len(destination)):
        destination[j] = source[j]
