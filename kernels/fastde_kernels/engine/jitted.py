"""Running a user's numba.njit objective inside the loop.

These two kernels are compiled once per type of `args`, not per objective, and contain no engine.
"""

from typing import Any

import numpy as np

from fastde_kernels.machine.calls import (
    address_on_stack,
    call,
    call_for_float,
    reference_count,
    value_at_address,
)
from fastde_kernels.machine.compiler import allocating_kernel, kernel
from fastde_kernels.machine.simd import LANES, load, store
from fastde_kernels.machine.structs import Floats, Matrix
from fastde_kernels.state.run import State


@kernel
def _evaluate_until_kept(
    data: Any, points: Matrix, values: Floats, first: int, last: int, room: Floats
) -> int:
    """The objective gets its point in `room`, and may change it. Ends early if it keeps it."""
    function, dim, args = value_at_address(data)
    x = room[:dim]
    references = reference_count(x)
    for i in range(first, last):
        for j in range(0, points.shape[1], LANES):
            store(room, j, load(points, (i, j)))
        values[i] = call_for_float(function, (x,) + args)  # noqa: RUF005 (Numba cannot unpack)
        if reference_count(x) != references:
            return i + 1
    return last


@allocating_kernel
def evaluate_jitted(
    data: Any, points: Matrix, values: Floats, first: int, last: int, scratch: Matrix, noise: int
) -> None:
    """`data` points to (the function's address, the dimension, its args)."""
    while first < last:
        spare = np.empty(points.shape[1] + LANES)
        skip = -(np.int64(spare.ctypes.data) // 8) % LANES  # to a cache line
        room = spare[skip : skip + points.shape[1]]
        first = _evaluate_until_kept(data, points, values, first, last, room)


@allocating_kernel
def advance_jitted(
    state: State, quota: int, last_generation: int, advance: int, data: tuple[Any, ...]
) -> int:
    """Call loop.advance while `data`, which has an entry for each thread, is unboxed."""
    first, step = address_on_stack(data)
    for thread in range(len(data)):
        state.wiring.thread_data[thread] = first + thread * step
    call(advance, (state, quota, last_generation))
    return data[0][1]  # a last use, without which Numba would release the args before the call
