"""One run on several threads. A serial run never imports this module."""

from fastde_kernels.machine.calls import rethrow, take_ticket, try_call
from fastde_kernels.machine.compiler import kernel, parallel_kernel, parallel_range
from fastde_kernels.machine.simd import LANES
from fastde_kernels.state.run import State

_PIECES_PER_THREAD = 8  # whichever thread is free takes the next, since their speeds differ


@kernel
def _run_share(state: State, task: int, first: int, last: int, thread: int) -> None:
    wiring, code, exception = state.wiring, 0, 0
    piece = -((first - last) // (_PIECES_PER_THREAD * wiring.threads))
    if task == wiring.evaluate_rows and len(wiring.objective_scratch):
        piece = -(-piece // LANES) * LANES  # the built-in problems work on whole vectors of points
    start = first + piece * take_ticket(wiring.tickets)
    while start < last and code == 0:
        # An exception would vanish on a worker thread, so it is carried out as data.
        code, exception = try_call(task, (state, start, min(start + piece, last), thread))
        start = first + piece * take_ticket(wiring.tickets)
    wiring.outcomes[thread, 0], wiring.outcomes[thread, 1] = code, exception


@parallel_kernel
def run_on_threads(state: State, task: int, first: int, last: int) -> None:
    state.wiring.tickets[0] = 0
    for thread in parallel_range(state.wiring.threads):
        _run_share(state, task, first, last, int(thread))
    for outcome in state.wiring.outcomes:
        rethrow(outcome[0], outcome[1])
