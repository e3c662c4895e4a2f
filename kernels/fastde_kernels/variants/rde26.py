"""RDE26 (winner of CEC 2026): L-SRTDE with a fitness-ordered branch and rare perturbations."""

import math
from dataclasses import replace

from fastde_kernels.control import adaptation
from fastde_kernels.control.adaptation import Memory
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, load, store, where
from fastde_kernels.machine.structs import Floats, Ints, Saved, Struct, floats, ints, struct
from fastde_kernels.maths.randomness import bits, cauchy, uniform
from fastde_kernels.operators.picking import falling_rank
from fastde_kernels.operators.repair import REDRAW, repaired
from fastde_kernels.operators.trials import crossover_of, from_mutant
from fastde_kernels.state.keys import UNEVALUATED, improvement
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants import lsrtde
from fastde_kernels.variants.algorithm import NoOptions

_FIRST_SHARE = 0.7
_PERTURBED_SHARE = 0.02
_PERTURBATION = 0.1 / 200  # of a variable's range


@struct
class Rde(Struct):
    core: Saved[lsrtde.Lsrtde]
    ordered_share: Saved[float]  # rho
    # Of the latest trial aimed at each slot:
    latest_keys: Saved[Ints]
    latest_ordered: Saved[Ints]
    # Of this generation's trials:
    ordered: Ints
    means: Memory  # the memory, and a last slot of (0.9, 0.9)
    scale: Floats
    rate: Floats


def create(options: NoOptions, dim: int, size: int) -> Rde:
    return Rde(
        core=lsrtde.create(options, dim, size),
        ordered_share=_FIRST_SHARE,
        latest_keys=ints(size) + UNEVALUATED,
        latest_ordered=ints(size),
        ordered=ints(size),
        means=adaptation.new_memory(lsrtde.SLOTS + 1, 0.9, 0.9),
        scale=floats(size),
        rate=floats(size),
    )


@kernel
def start(state: State, own: Rde) -> None:
    lsrtde.start(state, own.core)


@inline
def _pick_ordered(state: State, core: lsrtde.Lsrtde, trial: int, stream: int) -> None:
    """Three members by rank. The best of them guides, and the difference points downhill."""
    plan, keys, order = state.plan, state.population.keys, state.population.order
    size = state.population.size
    choices = max(2, int(0.17 * size * (1.0 - 0.5 * state.progress)))
    p, draws = core.aims[trial], 0
    while p == core.aims[trial]:
        p, draws = falling_rank(uniform(stream, draws), size, choices), draws + 1
    r1 = r2 = p
    while r1 == p:
        r1, draws = core.newest.ranked[falling_rank(uniform(stream, draws), size, size)], draws + 1
    while r2 in (p, r1):
        r2, draws = falling_rank(uniform(stream, draws), size, size), draws + 1
    a, b, c = order[p], core.newest.rows[r1], order[r2]
    a, b = (b, a) if keys[b] < keys[a] else (a, b)
    b, c = (c, b) if keys[c] < keys[b] else (b, c)
    a, b = (b, a) if keys[b] < keys[a] else (a, b)
    plan.elite[trial], plan.picks[0, trial], plan.picks[1, trial] = a, b, c


@inline
def _choose_ordered(state: State, own: Rde) -> None:
    plan, size, t = state.plan, state.population.size, state.progress
    for slot in range(lsrtde.SLOTS):
        own.means.scale[slot] = own.core.memory.scale[slot]
        own.means.rate[slot] = own.core.memory.rate[slot]
    adaptation.draw_slots(state, size, lsrtde.SLOTS + 1)
    adaptation.draw_cauchy(state, size, own.means.scale, own.scale)
    adaptation.draw_normal(state, size, own.means.rate, own.rate, adaptation.SPREAD)
    branches, members = new_stream(state), new_stream(state)
    for i in range(size):
        own.ordered[i] = (2.0 if t < 0.6 else uniform(branches, i)) * (1.0 - t) < own.ordered_share
        if own.ordered[i]:
            _pick_ordered(state, own.core, i, bits(members, i))
            plan.scale[i], plan.rate[i] = min(own.scale[i], 0.7 if t < 0.6 else 1.0), own.rate[i]


@inline
def _perturb(state: State, trial: int, stream: int) -> None:
    """A Cauchy step in each coordinate that the trial kept from its target."""
    trials, crossover = state.batch.trials, crossover_of(state, trial)
    for j in range(0, trials.shape[1], LANES):
        x, low, high = load(trials, (trial, j)), load(state.space.low, j), load(state.space.high, j)
        moved = x + _PERTURBATION * (high - low) * cauchy(stream, j + lane_numbers())
        moved = repaired(REDRAW, moved, x, low, high, ~stream, j + lane_numbers())
        store(trials, (trial, j), where(from_mutant(crossover, j), x, moved))


@kernel
def propose(state: State, own: Rde) -> None:
    lsrtde.draw_choices(state, own.core)
    if state.progress > 0.5:  # before that the branch's test cannot pass
        _choose_ordered(state, own)
    lsrtde.build_chosen(state)
    chosen, steps = new_stream(state), new_stream(state)
    for i in range(state.population.size):
        if uniform(chosen, i) < _PERTURBED_SHARE:
            _perturb(state, i, bits(steps, i))


@kernel
def update(state: State, own: Rde) -> None:
    core, size = own.core, state.population.size
    for i in range(size):
        own.latest_keys[core.aims[i]] = state.batch.keys[i]
        own.latest_ordered[core.aims[i]] = own.ordered[i]
    ordered = total = 0.0
    for slot in range(size):
        key = state.population.keys[core.newest.rows[slot]]
        if own.latest_keys[slot] < key:
            gain = improvement(key, own.latest_keys[slot])
            total, ordered = total + gain, ordered + (gain if own.latest_ordered[slot] else 0.0)
    own.ordered_share = ordered / total if 0.0 < ordered < total < math.inf else _FIRST_SHARE
    lsrtde.update(state, core)


ALGORITHM = replace(
    lsrtde.ALGORITHM,
    create=create,
    start=start,
    propose=propose,
    update=update,
    paper_size=lambda options, dim: round(14.5 * dim),  # its 435, which is for D = 30
)
