"""Calling a user's numba.njit objective or constraint from inside the loop."""

from fastde_kernels.machine.calls import call, call_for_float
from fastde_kernels.machine.compiler import entry
from fastde_kernels.machine.simd import LANES, load, store
from fastde_kernels.machine.structs import Floats, Ints, Matrix, Struct, struct
from fastde_kernels.maths.padded_arrays import copy


@struct
class Jitted(Struct):
    function: int
    dim: int
    room: Floats  # the function gets its point here, and may change it
    unfinished: int  # the row at which it raised, or -1
    place_of_args: Ints  # one word. A function that has no args ignores it


@entry
def evaluate_jitted(
    own: Jitted, points: Matrix, values: Floats, first: int, last: int, scratch: Matrix, noise: int
) -> None:
    function, room, place = own.function, own.room, own.place_of_args[0]
    x = room[: own.dim]
    for i in range(first, last):
        for j in range(0, points.shape[1], LANES):
            store(room, j, load(points, (i, j)))
        own.unfinished = i
        values[i] = call_for_float(function, (x, place))
    own.unfinished = -1


@entry
def number_from_jitted(own: Jitted, point: Floats, row: Floats) -> None:
    copy(own.room, point, own.dim)
    row[0] = call_for_float(own.function, (own.room[: own.dim],))


@entry
def row_from_jitted(own: Jitted, point: Floats, row: Floats) -> None:
    copy(own.room, point, own.dim)
    call(own.function, (own.room[: own.dim], row))
