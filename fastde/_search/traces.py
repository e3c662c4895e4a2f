"""Giving a run a trace, and reading it."""

import numpy as np

from fastde._settings.constraints import Array
from fastde_kernels.engine import tracing
from fastde_kernels.machine.compiler import address_of
from fastde_kernels.machine.structs import floats, matrix
from fastde_kernels.state.run import State
from fastde_kernels.state.trace import BEST, COLUMNS, NFEV, POP_SIZE, Trace

# The most rows. Thinning needs an odd number.
RUN_ROWS, STUDY_ROWS = 2_001, 201


def new_trace(most_rows: int, dim: int) -> Trace:
    return Trace(rows=matrix(most_rows, len(COLUMNS)), stride=1, centre=floats(2 * dim))


def wire_trace(state: State, trace: Trace) -> None:
    state.attach(trace=trace)
    state.wiring.note_trials = address_of(tracing.note_trials)
    state.wiring.note_outcome = address_of(tracing.note_outcome)


def rows_of(trace: Trace, nfev: int, best: float, pop_size: int) -> Array:
    """The last row takes in whatever came after the last generation, such as a polish."""
    is_latest_apart = trace.generations > 0 and (trace.generations - 1) % trace.stride != 0
    rows = trace.rows[: trace.kept + is_latest_apart, : len(COLUMNS)].copy()
    if nfev and not len(rows):
        rows = np.full((1, len(COLUMNS)), np.nan)
        rows[0, POP_SIZE] = pop_size
    rows[-1:, NFEV], rows[-1:, BEST] = nfev, best
    return rows


def as_columns(rows: Array) -> dict[str, Array]:
    return {
        name: rows[:, k].astype(np.int64 if k in (NFEV, POP_SIZE) else float)
        for k, name in enumerate(COLUMNS)
    }
