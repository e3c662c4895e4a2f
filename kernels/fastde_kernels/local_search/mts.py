"""MTS-LS1 as SHADE-ILS runs it: one variable at a time, and most often those that have paid."""

import numpy as np

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import float_to_bits
from fastde_kernels.machine.structs import (
    Floats,
    IntMatrix,
    Ints,
    Saved,
    Struct,
    ints,
    padded,
    struct,
    within,
)
from fastde_kernels.maths.randomness import shuffle_numbers
from fastde_kernels.operators.ranking import SORTING_ROWS, argsort
from fastde_kernels.operators.repair import clip
from fastde_kernels.state.incumbent import Incumbent, adopt_best_trial, move_copy, propose_copies
from fastde_kernels.state.keys import improvement
from fastde_kernels.state.run import State, new_stream

# As shares of a variable's range:
_FIRST_STEP, _SPENT_STEP = 0.2, 1e-17


@struct
class Mts(Struct):
    order: Saved[Ints]
    ranks: Saved[Ints]  # by variable: smaller for a larger last gain
    place: Saved[int]  # in the order
    is_first_pass: Saved[bool]
    is_second_try: Saved[bool]
    sorting: IntMatrix  # scratch

    def is_sound(self, state: State) -> bool:
        return self.place < state.space.dim and within(self.order, 0, state.space.dim - 1)


def new_mts(dim: int) -> Mts:
    sorting = np.zeros((SORTING_ROWS, padded(dim + 1)), np.int64)
    return Mts(order=ints(dim), ranks=ints(dim), sorting=sorting)


@kernel
def renew_steps(state: State, steps: Floats, only_spent: bool) -> None:
    for j in range(state.space.dim):
        width = state.space.high[j] - state.space.low[j]
        if not (only_spent and steps[j] >= _SPENT_STEP * width):
            steps[j] = _FIRST_STEP * width


@inline
def begin_mts(state: State, own: Mts) -> None:
    shuffle_numbers(own.order, new_stream(state), state.space.dim)
    own.place, own.is_first_pass, own.is_second_try = 0, True, False


@inline
def may_end(own: Mts) -> bool:
    return not (own.is_first_pass or own.is_second_try)


@kernel
def propose_mts(state: State, own: Mts, start: Incumbent, steps: Floats) -> None:
    j = own.order[own.place]
    moved = start.point[0, j] + (0.5 if own.is_second_try else -1.0) * steps[j]
    propose_copies(state, start.point, 1)
    move_copy(state, 0, j, clip(moved, state.space.low[j], state.space.high[j]))


@kernel
def update_mts(state: State, own: Mts, start: Incumbent, steps: Floats) -> None:
    j, key, dim = own.order[own.place], state.batch.keys[0], state.space.dim
    own.is_second_try = key > start.key and not own.is_second_try
    if own.is_second_try:
        return
    has_gained = key < start.key
    own.ranks[j] = -float_to_bits(improvement(start.key, key)) if has_gained else 0
    adopt_best_trial(state, start)
    if not has_gained:
        steps[j] *= 0.5
    following = (own.place + 1) % dim
    if own.is_first_pass or not has_gained:
        own.place = following
        must_sort = own.is_first_pass and following == 0
    else:
        must_sort = own.ranks[j] > own.ranks[own.order[following]]
    if must_sort:
        argsort(own.ranks, dim, own.order, own.sorting)
        own.is_first_pass = False
