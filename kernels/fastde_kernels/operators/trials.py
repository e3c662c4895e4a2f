"""Mutation, crossover and repair, fused into one pass over each trial.

A variant describes its trials and this module builds them:

    mutant = base + factor * (plus - minus) + ...
    trial  = the mutant where a random number is below `threshold` and along a cyclic run of
             coordinates, and the target elsewhere

Binomial crossover is a run of one; exponential crossover is a run alone.
"""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import (
    LANES,
    Lanes,
    any_lane,
    count_lanes,
    float_to_bits,
    lane_numbers,
    load,
    minimum,
    splat,
    store,
    store_past_cache,
    to_int,
    to_int32,
    where,
)
from fastde_kernels.machine.structs import Floats, Ints
from fastde_kernels.maths.padded_arrays import copy, copy_row, fill
from fastde_kernels.maths.randomness import (
    below,
    bits,
    bits31,
    first_counters,
    later_counters,
    normal,
    uniform,
)
from fastde_kernels.operators.repair import MIDPOINT, clip, repaired, uniform_between
from fastde_kernels.state.run import (
    FEWEST_SHARED,
    SAMPLE,
    TRIALS,
    Plan,
    State,
    new_stream,
    share_out,
)

# As a first factor, for build_jittered_rows: a fresh uniform number in every coordinate.
ANY_UNIFORM = math.inf

_LARGEST_THRESHOLD = 2.0**31 - 1
# A plain store first reads the old numbers. Where they come from memory, that is worth avoiding.
_PLAIN, _JITTERED, _PAST_CACHE = range(3)
_MORE_THAN_CACHES_HOLD = 2**22  # coordinates of trials
_WIDE = 128  # coordinates; a shorter row is built whole as quickly
_JITTER = 0.001
_SIGN_BIT = 2**31

Crossover = tuple[Lanes, Lanes, int, int, int]


@inline
def aim_at_members(state: State) -> int:
    """One trial for each member, in order. Returns their number."""
    copy(state.plan.target, state.plan.numbers, state.population.size)
    return state.population.size


@inline
def start_mutants(state: State, count: int, base: Ints) -> None:
    copy(state.plan.base, base, count)
    state.plan.differences = 0


@kernel
def add_difference(state: State, count: int, factor: Floats, plus: Ints, minus: Ints) -> None:
    plan = state.plan
    for i in range(0, count, LANES):
        store(plan.factor, (plan.differences, i), load(factor, i))
        store(plan.plus, (plan.differences, i), load(plus, i))
        store(plan.minus, (plan.differences, i), load(minus, i))
    plan.differences += 1


@inline
def start_mixed_mutants(state: State, count: int, differences: int) -> None:
    """For trials that differ in strategy: each then gets its own base and `set_difference`."""
    for k in range(differences):
        fill(state.plan.factor[k], 0.0, count)
        fill(state.plan.plus[k], 0, count)
        fill(state.plan.minus[k], 0, count)
    state.plan.differences = differences


@inline
def set_difference(plan: Plan, k: int, trial: int, factor: float, plus: int, minus: int) -> None:
    plan.factor[k, trial], plan.plus[k, trial], plan.minus[k, trial] = factor, plus, minus


@inline
def _start_runs(state: State, count: int) -> None:
    state.plan.mask_stream = new_stream(state)
    stream = new_stream(state)
    for i in range(0, count, LANES):
        store(state.plan.run_start, i, below(stream, i + lane_numbers(), state.space.dim))


@kernel
def cross_binomial(state: State, count: int) -> None:
    """Take each coordinate from the mutant with probability plan.rate, and one for certain."""
    plan = state.plan
    _start_runs(state, count)
    fill(plan.run_length, 1, count)
    for i in range(0, count, LANES):
        scaled = minimum(load(plan.rate, i) * 2.0**31, _LARGEST_THRESHOLD)
        store(plan.threshold, i, to_int(scaled))


@kernel
def cross_exponential(state: State, count: int) -> None:
    """Take a cyclic run from the mutant, which goes on with probability plan.rate."""
    plan, dim = state.plan, state.space.dim
    _start_runs(state, count)
    fill(plan.threshold, 0, count)
    stream = new_stream(state)
    for i in range(count):
        further = math.log(uniform(stream, i)) / math.log(plan.rate[i]) if plan.rate[i] < 1 else dim
        plan.run_length[i] = min(dim, 1 + int(min(further, dim)))


@inline
def crossover_of(state: State, trial: int) -> Crossover:
    """At a trial's first eight coordinates."""
    plan, dim = state.plan, state.space.dim
    stream, length = bits(plan.mask_stream, trial), plan.run_length[trial]
    start = where(length < dim, plan.run_start[trial], 0)
    # As unsigned 32-bit numbers, the run's coordinates are less than `reach` past its start, even
    # if it wraps around. The sign bit is flipped, to compare them as signed.
    reach = where(start + length > dim, length - dim, length)
    past_start = to_int32(lane_numbers()) + (_SIGN_BIT - start)
    return first_counters(stream), past_start, stream, reach + _SIGN_BIT, plan.threshold[trial]


@inline
def _moved_on(crossover: Crossover, coordinates: int) -> Crossover:
    counters, past_start, stream, reach, threshold = crossover
    counters = later_counters(counters, coordinates)
    return counters, past_start + coordinates, stream, reach, threshold


@inline
def from_mutant(crossover: Crossover, first: int) -> Lanes:
    """Which of the eight coordinates from `first` on come from the mutant."""
    counters, past_start, stream, reach, threshold = _moved_on(crossover, first)
    return (past_start < reach) | (bits31(stream, counters) < threshold)


@kernel
def count_crossed(state: State, trial: int) -> int:
    """How many of a trial's coordinates come from its mutant."""
    crossover, dim, crossed = crossover_of(state, trial), state.space.dim, 0
    for j in range(0, dim, LANES):
        crossed += count_lanes(from_mutant(crossover, j) & (j + lane_numbers() < dim))
    return crossed


@kernel
def _repair_row(state: State, i: int) -> None:
    plan, rows, trials = state.plan, state.population.rows, state.batch.trials
    low, high, width = state.space.low, state.space.high, rows.shape[1]
    rule, stream, target = plan.repair, plan.repair_stream, plan.target[i]
    for j in range(0, width, LANES):
        trial, parent = load(trials, (i, j)), load(rows, (target, j))
        counter = i * width + j + lane_numbers()
        trial = repaired(rule, trial, parent, load(low, j), load(high, j), stream, counter)
        store(trials, (i, j), trial)


@kernel
def _build_short_run(state: State, i: int) -> None:
    """The same trial as `_build_rows` gives, from the few vectors of the mutant that it takes."""
    plan, rows, trials = state.plan, state.population.rows, state.batch.trials
    width, crossover = rows.shape[1], crossover_of(state, i)
    first, last = plan.run_start[i], plan.run_start[i] + plan.run_length[i]
    copy_row(trials, i, rows, plan.target[i])
    for j in range(first // LANES * LANES, last, LANES):
        mutant, parent = load(rows, (plan.base[i], j)), load(trials, (i, j))
        for k in range(plan.differences):
            plus, minus = load(rows, (plan.plus[k, i], j)), load(rows, (plan.minus[k, i], j))
            mutant += plan.factor[k, i] * (plus - minus)
        trial = where(from_mutant(crossover, j), mutant, parent)
        low, high = load(state.space.low, j), load(state.space.high, j)
        counter = i * width + j + lane_numbers()
        trial = repaired(plan.repair, trial, parent, low, high, plan.repair_stream, counter)
        store(trials, (i, j), trial)


@inline
def _is_short_run(plan: Plan, i: int, dim: int) -> bool:
    """As in exponential crossover, or at a rate of 0. One that wraps around does not count."""
    length = plan.run_length[i]
    return plan.threshold[i] <= 0 and 4 * length < dim and plan.run_start[i] + length <= dim


@inline
def _build_rows(state: State, first: int, last: int, differences: int, manner: int) -> None:
    plan, rows, trials = state.plan, state.population.rows, state.batch.trials
    low, high, width = state.space.low, state.space.high, rows.shape[1]
    plus, minus, factor = plan.plus, plan.minus, plan.factor
    repair_stream = plan.repair_stream
    is_wide = width >= _WIDE and manner != _JITTERED
    for i in range(first, last):
        if is_wide and _is_short_run(plan, i, state.space.dim):
            _build_short_run(state, i)
            continue
        target, base, crossover = plan.target[i], plan.base[i], crossover_of(state, i)
        f0, plus0, minus0 = factor[0, i], plus[0, i], minus[0, i]
        f1, plus1, minus1 = factor[1, i], plus[1, i], minus[1, i]
        f2, plus2, minus2 = factor[2, i], plus[2, i], minus[2, i]
        outside = splat(0)  # bits, since AVX2 is slow to combine masks
        for j in range(0, width, LANES):
            counter, g0, g1 = i * width + j + lane_numbers(), splat(f0), splat(f1)
            if manner == _JITTERED:
                jitter = _JITTER * normal(bits(repair_stream, -1), counter)
                fresh = f0 == ANY_UNIFORM
                g0 = uniform(bits(repair_stream, -2), counter) if fresh else f0 + jitter
                g1 = f1 + jitter
            mutant = load(rows, (base, j)) + g0 * (load(rows, (plus0, j)) - load(rows, (minus0, j)))
            if differences > 1:
                mutant += g1 * (load(rows, (plus1, j)) - load(rows, (minus1, j)))
            if differences > 2:
                mutant += f2 * (load(rows, (plus2, j)) - load(rows, (minus2, j)))
            parent, lows, highs = load(rows, (target, j)), load(low, j), load(high, j)
            trial = where(from_mutant(crossover, 0), mutant, parent)
            crossover = _moved_on(crossover, LANES)
            if manner == _PAST_CACHE:
                trial = repaired(MIDPOINT, trial, parent, lows, highs, repair_stream, counter)
                store_past_cache(trials, (i, j), trial)
            else:
                store(trials, (i, j), trial)
                outside |= float_to_bits(trial) ^ float_to_bits(clip(trial, lows, highs))
        if any_lane(~(outside == 0)):
            _repair_row(state, i)


@kernel
def build_rows(state: State, first: int, last: int, thread: int) -> None:
    # Each constant gives a copy of the loop with no test, and no register, for unused differences.
    plan, is_huge = state.plan, state.batch.proposed * state.space.dim >= _MORE_THAN_CACHES_HOLD
    if plan.differences == 1:
        _build_rows(state, first, last, 1, _PLAIN)
    elif plan.differences == 2 and is_huge and plan.repair == MIDPOINT:
        _build_rows(state, first, last, 2, _PAST_CACHE)
    elif plan.differences == 2:
        _build_rows(state, first, last, 2, _PLAIN)
    else:
        _build_rows(state, first, last, 3, _PLAIN)


@kernel
def build_jittered_rows(state: State, first: int, last: int, thread: int) -> None:
    """Two differences, whose factors vary a little from one coordinate to the next."""
    _build_rows(state, first, last, 2, _JITTERED)


@inline
def build_trials(state: State, count: int, repair: int) -> None:
    """Build the planned trials, and make them the batch."""
    state.plan.repair = repair
    state.plan.repair_stream = new_stream(state)
    state.batch.proposed, state.batch.kind = count, TRIALS
    share_out(state, state.wiring.build_rows, 0, count, count * state.space.dim >= FEWEST_SHARED)


@kernel
def sample_box(state: State, count: int) -> None:
    """Make a batch of uniform points."""
    trials, low, high = state.batch.trials, state.space.low, state.space.high
    stream, width = new_stream(state), trials.shape[1]
    for i in range(count):
        for j in range(0, width, LANES):
            counter = i * width + j + lane_numbers()
            store(trials, (i, j), uniform_between(stream, counter, load(low, j), load(high, j)))
    state.batch.proposed, state.batch.kind = count, SAMPLE
