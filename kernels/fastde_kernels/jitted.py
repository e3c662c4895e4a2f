"""Running a user's numba.njit objective inside the loop.

These two kernels are compiled once per type of `args`, not per objective, and contain no engine.
"""

from typing import Any

import numpy as np
from numba.core.unsafe.refcount import get_refcount

from fastde_kernels.machine.calls import address_on_stack, call, call_for_float
from fastde_kernels.machine.compiler import allocating_kernel
from fastde_kernels.machine.simd import LANES, load, store
from fastde_kernels.machine.structs import Floats, Matrix
from fastde_kernels.state import State


@allocating_kernel
def evaluate_jitted(
    data: Any, points: Matrix, values: Floats, first: int, last: int, scratch: Matrix, noise: int
) -> None:
    """`data` points to (the function's address, the dimension, its args)."""
    function, dim, args = data[0]
    width = points.shape[1]
    # The objective gets a copy, which it may change. If it keeps the copy, it gets a new one.
    while first < last:
        x = np.empty(width)[:dim]
        references = get_refcount(x)
        while first < last and get_refcount(x) == references:
            for j in range(0, width, LANES):
                store(x, j, load(points, (first, j)))
            values[first] = call_for_float(function, (x,) + args)  # noqa: RUF005
            first += 1


@allocating_kernel
def advance_jitted(
    state: State, quota: int, last_generation: int, advance: int, data: tuple[Any, ...]
) -> int:
    """Call engine.advance while `data` is unboxed."""
    state.wiring.objective_data = address_on_stack(data)
    call(advance, (state, quota, last_generation))
    return data[1]  # a last use, without which Numba would release the args before the call
