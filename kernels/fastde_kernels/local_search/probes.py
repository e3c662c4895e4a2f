"""A coordinate search in batches, with a step for each variable.

Each trial of a batch moves one variable of the incumbent. If several gain, one more trial makes all
their moves at once. Batches grow while that works, and shrink where the variables interact.

A sweep probes every variable. Those that gained more than the sweep's mean are then probed again,
for as long as they keep that up.
"""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import (
    Floats,
    Ints,
    Matrix,
    Saved,
    Struct,
    floats,
    ints,
    matrix,
    struct,
    within,
)
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.maths.randomness import shuffle_numbers, uniform
from fastde_kernels.operators.repair import clip
from fastde_kernels.state.incumbent import Incumbent, adopt_best_trial, move_copy, propose_copies
from fastde_kernels.state.keys import distance, improvement
from fastde_kernels.state.run import State, new_stream

LARGEST_BATCH = 64
_SMALLEST_BATCH = 2
# As shares of a variable's range:
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_JUMP = 0.25, 0.5, 1e-3
_AFTER_A_GAIN, _AFTER_A_LOSS, _AFTER_A_TIE = 2.0, -0.6, -3.0
_MOST_REPEATS = 3  # times D, between two sweeps


@struct
class Probes(Struct):
    is_jumping: bool  # its steps are random, and do not shrink
    steps: Saved[Floats]
    gains: Saved[Floats]  # by variable: a running mean
    queue: Saved[Ints]
    length: Saved[int]
    place: Saved[int]
    repeats: Saved[int]  # since the last sweep
    sweep_gain: Saved[float]
    width: Saved[float]  # of a batch
    merged: Saved[Matrix]
    merged_gain: Saved[float]  # that its moves promise beyond the best of them; 0 if none waits

    def is_sound(self, state: State) -> bool:
        space = state.space
        return (
            (self.place < self.length <= space.dim or not state.step)
            and within(self.queue, 0, space.dim - 1)
            and within(self.width, _SMALLEST_BATCH, LARGEST_BATCH)
            and (not self.merged_gain or within(self.merged, space.low, space.high))
        )


def new_probes(dim: int, is_jumping: bool) -> Probes:
    return Probes(
        is_jumping=is_jumping,
        steps=floats(dim),
        gains=floats(dim),
        queue=ints(dim),
        width=LARGEST_BATCH / 4,
        merged=matrix(1, dim),
    )


@inline
def _begin_sweep(state: State, own: Probes) -> None:
    shuffle_numbers(own.queue, new_stream(state), state.space.dim)
    own.length, own.repeats, own.sweep_gain = state.space.dim, 0, 0.0


@inline
def _random_jump(stream: int, j: int) -> float:
    """Its logarithm is uniform."""
    u = 2.0 * uniform(stream, j) - 1.0
    return math.copysign(_LONGEST_STEP * (_SHORTEST_JUMP / _LONGEST_STEP) ** abs(u), u)


@kernel
def begin_probes(state: State, own: Probes) -> None:
    stream = new_stream(state)
    for j in range(state.space.dim):
        own.steps[j] = math.copysign(_FIRST_STEP, uniform(stream, j) - 0.5)
    own.place, own.merged_gain = 0, 0.0
    _begin_sweep(state, own)


@inline
def is_merging(own: Probes) -> bool:
    return own.merged_gain != 0.0


@kernel
def propose_probes(state: State, own: Probes, start: Incumbent) -> None:
    if is_merging(own):
        propose_copies(state, own.merged, 1)
        return
    propose_copies(state, start.point, min(int(own.width), own.length - own.place))
    for i in range(state.batch.proposed):
        j = own.queue[own.place + i]
        low, high = state.space.low[j], state.space.high[j]
        move_copy(state, i, j, clip(start.point[0, j] + own.steps[j] * (high - low), low, high))


@inline
def _refill_queue(state: State, own: Probes) -> None:
    dim, kept = state.space.dim, 0
    for j in own.queue[: own.length]:
        own.queue[kept] = j
        kept += own.gains[j] > own.sweep_gain / dim > 0.0
    own.place, own.length, own.repeats = 0, kept, own.repeats + kept
    if kept == 0 or own.repeats > _MOST_REPEATS * dim:
        _begin_sweep(state, own)


@inline
def _next_step(own: Probes, j: int, key: int, start_key: int, stream: int) -> float:
    if own.is_jumping:
        return _random_jump(stream, j)
    factor = (
        _AFTER_A_GAIN if key < start_key else _AFTER_A_TIE if key == start_key else _AFTER_A_LOSS
    )
    return float(clip(factor * own.steps[j], -_LONGEST_STEP, _LONGEST_STEP))


@inline
def _take_probes(state: State, own: Probes, start: Incumbent) -> None:
    batch, stream = state.batch, new_stream(state)
    total = largest = 0.0
    copy_row(own.merged, 0, start.point, 0)
    for i in range(batch.proposed):
        j, key, gain = own.queue[own.place + i], batch.keys[i], 0.0
        if key < start.key:
            gain = min(improvement(start.key, key), 1e300)
            own.merged[0, j] = batch.trials[i, j]
        total, largest = total + gain, max(largest, gain)
        own.gains[j] = 0.5 * (own.gains[j] + gain)
        own.steps[j] = _next_step(own, j, key, start.key, stream)
    own.merged_gain = total - largest
    if own.repeats == 0:
        own.sweep_gain += total
    if not is_merging(own):
        own.width = min(own.width * 1.02, LARGEST_BATCH)
    own.place += batch.proposed
    if own.place == own.length:
        _refill_queue(state, own)


@kernel
def update_probes(state: State, own: Probes, start: Incumbent) -> None:
    if is_merging(own):
        key = state.batch.keys[0]
        has_worked = key < start.key and distance(start.key, key) > 0.5 * own.merged_gain
        own.width = clip(own.width * (1.1 if has_worked else 0.7), _SMALLEST_BATCH, LARGEST_BATCH)
        own.merged_gain = 0.0
    else:
        _take_probes(state, own, start)
    adopt_best_trial(state, start)
