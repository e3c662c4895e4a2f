"""Noting each generation's parameters and progress. A run without a trace never loads this."""

import math

from fastde_kernels.machine.compiler import entry, inline
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.state import trace as columns
from fastde_kernels.state.keys import UNEVALUATED, value_of
from fastde_kernels.state.run import TRIALS, State
from fastde_kernels.state.trace import Trace

_NO_SELECTION = -1


@entry
def note_trials(state: State) -> None:
    """Before the variant learns from the batch, and so may change the plan."""
    trace, batch = state.trace, state.batch
    trace.trials, trace.size, trace.generation = 0, state.population.size, state.generation
    for i in range(batch.count):
        if batch.keys[i] != UNEVALUATED:
            trace.trials += 1
            if batch.kind == TRIALS:
                trace.built += 1
                trace.scales += state.plan.scale[i]
                trace.rates += state.plan.rate[i]
    batch.successes = _NO_SELECTION


@inline
def _diversity(state: State) -> float:
    """The members' standard deviation as a share of the range, averaged over the variables."""
    space, rows, size = state.space, state.population.rows, state.population.size
    centre, squares = state.trace.centre[: space.dim], state.trace.centre[space.dim :]
    for j in range(space.dim):
        centre[j] = squares[j] = 0.0
    for i in range(size):
        for j in range(space.dim):
            centre[j] += (rows[i, j] - rows[0, j]) / size
    for i in range(size):
        for j in range(space.dim):
            share = (rows[i, j] - rows[0, j] - centre[j]) / (space.high[j] - space.low[j])
            squares[j] += share * share
    total, count = 0.0, 0
    for j in range(space.dim):
        if space.low[j] < space.high[j]:
            total, count = total + math.sqrt(squares[j] / size), count + 1
    return total / max(count, 1)


@inline
def _mean(total: float, count: int) -> float:
    return total / count if count else math.nan


@inline
def _thin(trace: Trace) -> None:
    """Keep every other row. The latest is then among them, since their number is odd."""
    for row in range(0, trace.kept, 2):
        copy_row(trace.rows, row // 2, trace.rows, row)
    trace.kept, trace.stride = (trace.kept + 1) // 2, 2 * trace.stride


@entry
def note_outcome(state: State) -> None:
    """After the variant has learned."""
    trace = state.trace
    if state.batch.successes != _NO_SELECTION:
        trace.judged += trace.trials
        trace.successes += state.batch.successes
    if state.generation == trace.generation:
        return
    row = trace.rows[trace.kept]
    row[columns.NFEV], row[columns.BEST] = state.record.nfev, value_of(state.record.key)
    row[columns.POP_SIZE], row[columns.DIVERSITY] = trace.size, _diversity(state)
    row[columns.SCALE] = _mean(trace.scales, trace.built)
    row[columns.CROSSOVER] = _mean(trace.rates, trace.built)
    row[columns.SUCCESS_RATE] = _mean(float(trace.successes), trace.judged)
    trace.built = trace.judged = trace.successes = 0
    trace.scales = trace.rates = 0.0
    trace.kept += trace.generations % trace.stride == 0
    trace.generations += 1
    if trace.kept == len(trace.rows):
        _thin(trace)
