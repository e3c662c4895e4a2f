"""One run on several threads. A serial run never imports this module."""

from numba import prange

from fastde_kernels.machine.calls import rethrow, try_call
from fastde_kernels.machine.compiler import kernel, parallel_kernel
from fastde_kernels.machine.simd import LANES
from fastde_kernels.state import State


@kernel
def _run_share(state: State, task: int, first: int, last: int, thread: int) -> None:
    wiring = state.wiring
    share = -((first - last) // wiring.threads)
    if len(wiring.objective_scratch):  # the built-in problems work on whole vectors of points
        share = -(-share // LANES) * LANES
    start = min(first + thread * share, last)
    # An exception would vanish on a worker thread, so it is carried out as data.
    code, exception = try_call(task, (state, start, min(start + share, last), thread))
    wiring.outcomes[thread, 0], wiring.outcomes[thread, 1] = code, exception


@parallel_kernel
def run_on_threads(state: State, task: int, first: int, last: int) -> None:
    for thread in prange(state.wiring.threads):
        _run_share(state, task, first, last, int(thread))
    for outcome in state.wiring.outcomes:
        rethrow(outcome[0], outcome[1])
