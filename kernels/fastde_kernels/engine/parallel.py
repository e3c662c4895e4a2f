"""One run on several threads. A serial run never imports this module.

The run's thread posts a task, cut into pieces. It and its helpers each claim the next piece until
none is left, so a helper that is late or asleep holds nobody up.
"""

from fastde_kernels.machine.calls import call_c, rethrow, try_call
from fastde_kernels.machine.compiler import entry, kernel
from fastde_kernels.machine.simd import LANES
from fastde_kernels.machine.threads import atomic_add, atomic_read, atomic_write
from fastde_kernels.state.run import State

# The words of wiring.board. Those that threads wait on have a cache line each.
_TASK, _FIRST, _LAST, _PIECE, _FAILURES, _CODE, _EXCEPTION = range(7)
_UNCLAIMED, _UNFINISHED, DISMISSED = 16, 32, 48
BOARD_WORDS = 64

_PIECES_PER_THREAD = 8  # the threads' speeds differ
_PATIENCE = 5_000  # looks at an empty board, a few milliseconds, before a helper goes to sleep


@kernel
def _work_off_pieces(state: State, thread: int) -> None:
    board = state.wiring.board
    unclaimed = atomic_add(board, _UNCLAIMED, -1)
    while unclaimed > 0:
        last = board[_LAST]
        pieces = -((board[_FIRST] - last) // board[_PIECE])
        start = board[_FIRST] + (pieces - unclaimed) * board[_PIECE]
        end = min(start + board[_PIECE], last)
        if atomic_read(board, _FAILURES) == 0:
            # An exception would end a helper, so it is carried to the run's thread as data.
            code, exception = try_call(board[_TASK], (state, start, end, thread))
            if code != 0 and atomic_add(board, _FAILURES, 1) == 0:
                board[_CODE], board[_EXCEPTION] = code, exception
        atomic_add(board, _UNFINISHED, -1)
        unclaimed = atomic_add(board, _UNCLAIMED, -1)


@entry
def help_out(state: State, thread: int) -> None:
    """Work on whatever is posted, until nothing has been for a while."""
    board, looks = state.wiring.board, 0
    while looks < _PATIENCE and atomic_read(board, DISMISSED) == 0:
        if atomic_read(board, _UNCLAIMED) > 0:
            _work_off_pieces(state, thread)
            looks = 0
        else:
            call_c(state.wiring.give_way, ())
            looks += 1


@entry
def run_on_threads(state: State, task: int, first: int, last: int) -> None:
    wiring, board = state.wiring, state.wiring.board
    piece = -((first - last) // (_PIECES_PER_THREAD * wiring.threads))
    if task == wiring.evaluate_rows and len(wiring.objective_scratch):
        piece = -(-piece // LANES) * LANES  # the built-in problems work on whole vectors of points
    pieces = -((first - last) // piece)
    board[_TASK], board[_FIRST], board[_LAST], board[_PIECE] = task, first, last, piece
    board[_FAILURES] = board[_CODE] = 0
    atomic_write(board, _UNFINISHED, pieces)
    atomic_write(board, _UNCLAIMED, pieces)
    _work_off_pieces(state, 0)
    while atomic_read(board, _UNFINISHED) > 0:
        call_c(wiring.give_way, ())
    rethrow(board[_CODE], board[_EXCEPTION])
