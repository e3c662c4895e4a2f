"""The one loop: propose a batch, evaluate it, update.

The budget, the best point, its history, integers, constraints and stopping are handled here, once.
A batch may be recorded in pieces, and no result depends on where the pieces end.
"""

from fastde_kernels.machine.calls import call
from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.structs import Floats
from fastde_kernels.maths.padded_arrays import copy, copy_row, fill
from fastde_kernels.maths.randomness import bits
from fastde_kernels.operators.collapse import has_collapsed
from fastde_kernels.operators.selection import adopt_batch
from fastde_kernels.operators.trials import sample_box
from fastde_kernels.state import patches
from fastde_kernels.state.keys import INFEASIBLE, NOT_A_NUMBER, UNEVALUATED, is_finite, key_of
from fastde_kernels.state.run import (
    AT_BEST,
    AT_REJECTED,
    BUDGET_SPENT,
    COLLAPSED,
    EXACT,
    MOST_WITNESSES,
    RUNNING,
    TARGET_REACHED,
    State,
    given_rows,
    share_out,
)

_STREAMS_PER_DRAW = 2**20
_EARLY = 1_000  # candidates


@entry
def open_batch(state: State) -> None:
    """Propose the next trials. This changes nothing that a checkpoint holds."""
    batch = state.batch
    state.streams = batch.draw * _STREAMS_PER_DRAW
    batch.kind, batch.is_measured = EXACT, False
    batch.projected = batch.missing = 0
    patches.begin_batch(batch.patches)
    if state.step == 0 or state.is_restarting:
        sample_box(state, state.population.size)
        for i in range(given_rows(state)):
            copy_row(batch.trials, i, state.space.given, i)
    else:
        call(state.wiring.propose, (state, state.wiring.variant_state))
    free = 0 if batch.recorded else min(state.space.inherited, given_rows(state))
    batch.count = min(batch.proposed, state.max_evals - (state.used - batch.recorded) + free)
    fill(batch.violations, 0.0, batch.count)
    fill(batch.largest_violations, 0.0, batch.count)
    if state.wiring.prepare_points:
        call(state.wiring.prepare_points, (state, True))


@inline
def _note_best(state: State, key: int, nfev: int) -> None:
    record = state.record
    while record.marks_passed < len(record.marks) and record.marks[record.marks_passed] < nfev:
        record.marked_keys[record.marks_passed] = record.key
        record.marks_passed += 1
    record.key = key
    if record.has_target and key <= record.target_key and record.target_nfev == 0:
        record.target_nfev = max(nfev, 1)


@inline
def _note_constraint_values(state: State, slot: int, trial: int) -> None:
    values, record = state.batch.constraint_values, state.record
    copy_row(record.constraint_values, slot, values, trial)
    record.has_constraint_values[slot] = values.shape[1] > 0


@kernel
def _note_witnesses(state: State, last: int) -> None:
    batch, record = state.batch, state.record
    for i in range(batch.recorded, last):
        key, count = batch.keys[i], record.witnesses
        is_new = count == 0 or key != record.witness_keys[0]
        if count < MOST_WITNESSES and is_finite(key) and is_new:
            copy_row(record.witness_points, count, batch.points, i)
            record.witness_keys[count] = key
            _note_constraint_values(state, count, i)
            record.witnesses += 1


@kernel
def _note_rejected(state: State, last: int) -> None:
    batch, record, limits = state.batch, state.record, state.nonlinear
    for i in range(batch.recorded, min(last, batch.recorded + _EARLY - state.used)):
        broken = 0
        for k in range(len(limits.low)):
            broken += not limits.low[k] <= batch.constraint_values[i, k] <= limits.high[k]
        if broken > record.most_broken and batch.violations[i] > 0.0:
            record.most_broken = broken
            copy(record.rejected_point, batch.points[i], state.space.dim)
            _note_constraint_values(state, AT_REJECTED, i)


@inline
def record_values(state: State, last: int, inherited: int) -> None:
    """Take in the values and violations of the trials up to `last`. Inherited ones do not count."""
    batch, record = state.batch, state.record
    values, violations, keys = batch.values, batch.violations, batch.keys
    nfev, nfail, best_key, best_row = record.nfev, record.nfail, record.key, -1
    for i in range(batch.recorded, last):
        key = key_of(values[i], violations[i])
        keys[i] = key
        nfev += (key < INFEASIBLE) & (i >= inherited)
        nfail += (key == NOT_A_NUMBER) & (i >= inherited)
        if key < best_key:
            _note_best(state, key, nfev)
            best_key, best_row = key, i
    if best_row >= 0:
        copy(record.point, batch.points[best_row], state.space.dim)
        record.largest_violation = batch.largest_violations[best_row]
        _note_constraint_values(state, AT_BEST, best_row)
    if record.witnesses < MOST_WITNESSES:
        _note_witnesses(state, last)
    if batch.constraint_values.shape[1] and state.used < _EARLY:
        _note_rejected(state, last)
    record.nfev, record.nfail = nfev, nfail
    state.used += max(last - max(batch.recorded, inherited), 0)
    batch.recorded = last


@inline
def close_batch(state: State) -> None:
    """Let the variant learn from a fully recorded batch, then see whether the run is over."""
    batch, wiring = state.batch, state.wiring
    for i in range(batch.count, batch.proposed):
        batch.keys[i] = UNEVALUATED
    state.progress = min(max(state.progress, state.used / state.horizon), 1.0)
    is_fresh, generation = state.step == 0 or state.is_restarting, state.generation
    if is_fresh:
        adopt_batch(state)
    if wiring.note_trials:
        call(wiring.note_trials, (state,))
    call(wiring.start if is_fresh else wiring.update, (state, wiring.variant_state))
    if wiring.note_outcome:
        call(wiring.note_outcome, (state,))
    state.step, state.is_restarting, batch.recorded = state.step + 1, False, 0
    finest_xtol = 0.0 if is_fresh else state.restart_xtol
    if state.record.target_nfev:
        state.status = TARGET_REACHED
    elif state.used >= state.max_evals:
        state.status = BUDGET_SPENT
    elif len(state.space.integers):
        if wiring.restart_if_spent and state.generation > generation:
            call(wiring.restart_if_spent, (state,))
    elif state.xtol > finest_xtol and has_collapsed(state, state.xtol):
        state.status = COLLAPSED


@entry
def take_values(state: State, last: int) -> None:
    """Record the trials up to `last`. If that ends the batch, go on to the next one."""
    record_values(state, last, 0 if state.step else state.space.inherited)
    if last == state.batch.count:
        close_batch(state)
        if state.status == RUNNING:
            open_batch(state)


@entry
def record_point(state: State, x: Floats, value: float, largest_violation: float) -> None:
    """Count one feasible point from outside the loop."""
    record, key = state.record, key_of(value, 0.0)
    record.nfev, state.used = record.nfev + 1, state.used + 1
    record.nfail += key == NOT_A_NUMBER
    if key < record.key:
        _note_best(state, key, record.nfev)
        for j in range(len(x)):
            record.point[j] = x[j]
        record.largest_violation = largest_violation
        record.has_constraint_values[AT_BEST] = False
    if record.target_nfev:
        state.status = TARGET_REACHED


@entry
def evaluate_rows(state: State, first: int, last: int, thread: int) -> None:
    """Call the compiled objective on each stretch of feasible points."""
    batch, wiring = state.batch, state.wiring
    share = len(wiring.objective_scratch) // wiring.threads
    scratch = wiring.objective_scratch[thread * share : (thread + 1) * share]
    noise = bits(~state.seed, state.step)
    data = wiring.objective_data[thread]
    while first < last:
        end = first if batch.is_screened else last
        while end < last and batch.violations[end] == 0.0:
            end += 1
        if end > first:
            call(wiring.objective, (data, batch.points, batch.values, first, end, scratch, noise))
        first = end + 1


@entry
def advance(state: State, quota: int, last_generation: int) -> None:
    """Run the objective until `quota` more trials are recorded or that generation ends."""
    batch = state.batch
    while state.status == RUNNING and quota > 0 and state.generation < last_generation:
        if state.wiring.screen_batch and not batch.is_measured:
            call(state.wiring.screen_batch, (state,))
        last = min(batch.count, batch.recorded + quota)
        quota -= last - batch.recorded
        worthwhile = last - batch.recorded >= state.wiring.fewest_shared
        share_out(state, state.wiring.evaluate_rows, batch.recorded, last, worthwhile)
        call(state.wiring.take_values, (state, last))
