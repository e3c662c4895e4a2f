"""Fresh populations for problems with integer variables.

Members settle on one choice of integers early, and no small step leads from there to another. So
such a run starts over where others would stop, until several populations find nothing better.
"""

from fastde_kernels.machine.compiler import entry
from fastde_kernels.operators.collapse import has_collapsed, has_stalled
from fastde_kernels.state.run import COLLAPSED, State

_MOST_IDLE_RESTARTS = 3


@entry
def restart_if_spent(state: State) -> None:
    is_collapsed = has_collapsed(state, state.xtol)
    if not (is_collapsed or has_stalled(state)):
        return
    is_idle = state.record.key == state.restart_key
    state.idle_restarts = state.idle_restarts + is_collapsed if is_idle else 0
    state.restart_key, state.is_restarting = state.record.key, True
    if state.idle_restarts >= _MOST_IDLE_RESTARTS:
        state.status = COLLAPSED
