"""Success-history memories of F and CR, and the draws around them."""

import numpy as np

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import (
    LANES,
    any_lane,
    gather,
    lane_numbers,
    load,
    minimum,
    store,
    where,
)
from fastde_kernels.machine.structs import Floats, Saved, Struct, struct, within
from fastde_kernels.maths.randomness import (
    below,
    bits,
    cauchy,
    cauchy_from,
    fill_normal,
    fill_uniform,
    normal,
)
from fastde_kernels.operators.repair import clip
from fastde_kernels.state.run import Plan, State, new_stream

SPREAD = 0.1
# A CR slot that yields exactly 0: so far below 0 that every draw around it is clipped.
TERMINAL = -1.0


@struct
class Memory(Struct):
    scale: Saved[Floats]
    rate: Saved[Floats]
    updates: Saved[int]

    def is_sound(self, state: State) -> bool:
        return within(self.scale, 0, 1.5) and within(self.rate, TERMINAL, 1.5)


def new_memory(slots: int, scale: float = 0.5, rate: float = 0.5) -> Memory:
    return Memory(scale=np.full(slots, scale), rate=np.full(slots, rate))


@inline
def next_slot(memory: Memory) -> int:
    """The slot to write; they take turns."""
    memory.updates += 1
    return (memory.updates - 1) % len(memory.scale)


@kernel
def draw_slots(state: State, count: int, slots: int) -> None:
    stream = new_stream(state)
    for i in range(0, count, LANES):
        store(state.plan.slot, i, below(stream, i + lane_numbers(), slots))


@inline
def read_slots(state: State, count: int, means: Floats, column: Floats) -> None:
    slot = state.plan.slot
    for i in range(count):
        column[i] = means[slot[i]]


@inline
def _redraw_cauchy(plan: Plan, stream: int, count: int, means: Floats, column: Floats) -> int:
    """For the trials in plan.pending. Those that fail again stay there; returns their number."""
    pending, drawn, left = plan.pending, plan.spare, 0
    for k in range(0, count, LANES):
        trials = where(k + lane_numbers() < count, load(pending, k), 0)
        mean = gather(means, gather(plan.slot, trials))
        store(drawn, k, minimum(mean + SPREAD * cauchy(stream, trials), 1.0))
    for k in range(count):
        trial = pending[k]
        column[trial] = drawn[k]
        pending[left] = trial
        left += column[trial] <= 0.0
    return left


@kernel
def draw_cauchy(state: State, count: int, means: Floats, column: Floats) -> None:
    """Cauchy around each trial's slot, drawn again while not positive, and capped at 1."""
    plan, stream = state.plan, new_stream(state)
    read_slots(state, count, means, column)
    fill_uniform(plan.spare, bits(stream, 0), count)
    for i in range(0, count, LANES):
        drawn = load(column, i) + SPREAD * cauchy_from(load(plan.spare, i))
        store(column, i, minimum(drawn, 1.0))
    failed, attempt = 0, 0
    for i in range(count):
        plan.pending[failed] = i
        failed += column[i] <= 0.0
    while failed:
        attempt += 1
        failed = _redraw_cauchy(plan, bits(stream, attempt), failed, means, column)


@kernel
def draw_normal(state: State, count: int, means: Floats, column: Floats, spread: float) -> None:
    """Normal around each trial's slot, clipped to [0, 1]."""
    normals = state.plan.spare
    fill_normal(normals, new_stream(state), count, column)
    read_slots(state, count, means, column)
    for i in range(0, count, LANES):
        store(column, i, clip(load(column, i) + spread * load(normals, i), 0.0, 1.0))


@kernel
def draw_truncated(state: State, count: int, column: Floats, spread: float) -> None:
    """Normal around the means in the column, drawn again until it lies in [0, 1]."""
    stream = new_stream(state)
    for i in range(0, count, LANES):
        trial = i + lane_numbers()
        mean = where(trial < count, clip(load(column, i), 0.0, 1.0), 0.5)
        drawn, attempt = mean - 2.0, 0
        while any_lane(abs(drawn - 0.5) > 0.5):
            again = mean + spread * normal(bits(stream, attempt), trial)
            drawn, attempt = where(abs(drawn - 0.5) > 0.5, again, drawn), attempt + 1
        store(column, i, drawn)


@inline
def draw_from_memory(state: State, count: int, memory: Memory) -> None:
    """SHADE's F and CR: one uniform slot per trial, and a draw around each of its means."""
    draw_slots(state, count, len(memory.scale))
    draw_cauchy(state, count, memory.scale, state.plan.scale)
    draw_normal(state, count, memory.rate, state.plan.rate, SPREAD)


@kernel
def weighted_mean(state: State, column: Floats) -> float:
    """sum(w s) / sum(w) over the winners. Some weight must be positive."""
    batch = state.batch
    total, weights = 0.0, 0.0
    for k in range(batch.successes):
        total += batch.gains[k] * column[batch.winners[k]]
        weights += batch.gains[k]
    return total / weights


@kernel
def lehmer_mean(state: State, column: Floats) -> float:
    """sum(w s^2) / sum(w s) over the winners, or 0 if all their s or w are 0."""
    batch = state.batch
    squares, total = 0.0, 0.0
    for k in range(batch.successes):
        value = column[batch.winners[k]]
        squares += batch.gains[k] * value * value
        total += batch.gains[k] * value
    return squares / total if total > 0.0 else 0.0


@inline
def has_gains(state: State) -> bool:
    """Whether some trial strictly beat its target."""
    for k in range(state.batch.successes):  # noqa: SIM110 (Numba has no generators)
        if state.batch.gains[k] > 0.0:
            return True
    return False


@inline
def learn_shade(state: State, memory: Memory) -> None:
    """SHADE's update: the Lehmer mean of F, and the arithmetic mean of CR."""
    if has_gains(state):
        slot = next_slot(memory)
        memory.scale[slot] = lehmer_mean(state, state.plan.scale)
        memory.rate[slot] = weighted_mean(state, state.plan.rate)


@kernel
def learn_lehmer(state: State, memory: Memory, slot: int, stays_terminal: bool) -> None:
    """L-SHADE's update. A slot whose successful CR were all 0 becomes terminal."""
    memory.scale[slot] = lehmer_mean(state, state.plan.scale)
    rate = lehmer_mean(state, state.plan.rate)
    ended = rate == 0.0 or (stays_terminal and memory.rate[slot] == TERMINAL)
    memory.rate[slot] = TERMINAL if ended else rate
