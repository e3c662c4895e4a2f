"""The helper threads of a compiled run."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fastde_kernels.machine.compiler import address_of
from fastde_kernels.machine.structs import ints
from fastde_kernels.machine.threads import give_way_address
from fastde_kernels.state.run import State

_NAP_SECONDS = 0.001  # the compiled loop cannot wake a helper, so that looks for itself


@contextmanager
def helpers_for(state: State, threads: int) -> Iterator[None]:
    """Let the run's loop share its work among so many threads, the caller's included."""
    if threads == 1:
        yield
        return
    from fastde_kernels.engine import parallel

    wiring, board = state.wiring, ints(parallel.BOARD_WORDS)
    wiring.attach(
        run_on_threads=address_of(parallel.run_on_threads),
        board=board,
        give_way=give_way_address(),
        fewest_shared=2,
    )
    address_of(parallel.help_out)  # compiles here, and not on a helper
    dismissed = threading.Event()

    def help_out(number: int) -> None:
        while not dismissed.is_set():
            parallel.help_out(state, number)
            dismissed.wait(_NAP_SECONDS)

    helpers = []
    try:
        wiring.threads = threads
        for number in range(1, threads):
            helper = threading.Thread(target=help_out, args=(number,), daemon=True)
            helper.start()
            helpers.append(helper)
        yield
    finally:
        wiring.threads = 1
        board[parallel.DISMISSED] = 1
        dismissed.set()
        for helper in helpers:
            helper.join()
