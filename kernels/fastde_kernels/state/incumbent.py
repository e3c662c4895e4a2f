"""The point from which a variant's local searches start, in the variant's own coordinates."""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Matrix, Saved, Struct, matrix, struct, within
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.state import patches
from fastde_kernels.state.run import State


@struct
class Incumbent(Struct):
    point: Saved[Matrix]  # one row
    key: Saved[int]

    def is_sound(self, state: State) -> bool:
        return not state.step or within(self.point, state.space.low, state.space.high)


def new_incumbent(dim: int) -> Incumbent:
    return Incumbent(point=matrix(1, dim))


@inline
def adopt(own: Incumbent, rows: Matrix, row: int, key: int) -> None:
    copy_row(own.point, 0, rows, row)
    own.key = key


@inline
def adopt_best_member(state: State, own: Incumbent) -> None:
    best = state.population.order[0]
    adopt(own, state.population.rows, best, state.population.keys[best])


@kernel
def adopt_best_trial(state: State, own: Incumbent) -> None:
    """If it is better."""
    keys, best = state.batch.keys, 0
    for i in range(1, state.batch.proposed):
        best = i if keys[i] < keys[best] else best
    if keys[best] < own.key:
        adopt(own, state.batch.trials, best, keys[best])


@inline
def propose_copies(state: State, rows: Matrix, count: int) -> None:
    """Make a batch of copies of the first row, for the caller to change by `move_copy`."""
    patches.lay_copies(state.batch.patches, state.batch.trials, count, rows)
    state.batch.proposed = count


@inline
def move_copy(state: State, i: int, j: int, x: float) -> None:
    patches.patch(state.batch.patches, state.batch.trials, i, j, x)
