"""The loop's steps, apart. fastde/_search/asynchronous.py takes them as values come back."""

from fastde_kernels.engine.loop import close_batch, record_values
from fastde_kernels.machine.compiler import entry
from fastde_kernels.state.run import State


@entry
def record_first_row(state: State, is_inherited: bool) -> int:
    """Count its value, and give its key."""
    record_values(state, 1, int(is_inherited))
    state.batch.recorded = 0
    return int(state.batch.keys[0])


@entry
def learn_from_keys(state: State) -> None:
    """Close a batch whose keys were filled in, and are already recorded."""
    state.batch.count = state.batch.proposed
    close_batch(state)
