"""Between the coordinates in which a variant searches, and the points that the objective sees.

A variable may be bent, then rounded, and then, if it is a choice, looked up in a shuffled list.
"""

from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.simd import LANES, any_lane, floor, load, store
from fastde_kernels.machine.structs import Floats, Matrix
from fastde_kernels.maths.bending import bend_unit, coordinate_of, point_at
from fastde_kernels.state.run import Space, State


@inline
def _straighten(space: Space, bends: Floats, rows: Matrix, first: int, last: int) -> None:
    for j in range(0, rows.shape[1], LANES):
        low, high, bend = load(space.low, j), load(space.high, j), load(bends, j)
        if any_lane(abs(bend) > 0.0):
            unit = bend_unit(low, high, bend)
            for i in range(first, last):
                store(rows, (i, j), point_at(load(rows, (i, j)), low, high, bend, unit))


@entry
def turn_into_points(state: State, bends: Floats, rows: Matrix, first: int, last: int) -> None:
    space = state.space
    _straighten(space, bends, rows, first, last)
    for j in space.integers:
        for i in range(first, last):
            rows[i, j] = min(floor(rows[i, j] + 0.5), space.high[j] - 0.5)
    for k in range(len(space.choices)):
        j, start = space.choices[k, 0], space.choices[k, 1]
        for i in range(first, last):
            rows[i, j] = space.shuffled[start + int(rows[i, j])]


@kernel
def coordinate_for(state: State, j: int, x: float) -> float:
    """In a trial, of a variable that is no choice."""
    bend = state.batch.bends[j]
    return coordinate_of(x, state.space.low[j], state.space.high[j], bend) if bend else x


@kernel
def stretch_at(state: State, j: int, x: float) -> float:
    """How far a variable moves for a unit step of its coordinate."""
    bend, low, high = state.batch.bends[j], state.space.low[j], state.space.high[j]
    return bend * ((x - low + bend_unit(low, high, bend)) / (high - low)) if bend else 1.0


@kernel
def find_coordinates(state: State, point: Floats, row: Floats) -> None:
    space = state.space
    for j in range(space.dim):
        row[j] = coordinate_for(state, j, point[j])
    for k in range(len(space.choices)):
        j, start, place = space.choices[k, 0], space.choices[k, 1], 0
        while space.shuffled[start + place] != point[j]:
            place += 1
        row[j] = place
