"""L-SRTDE (Stanovov and Semenkin, CEC 2024), with a whole generation as one batch."""

import math

from fastde_kernels.control import adaptation
from fastde_kernels.control.adaptation import Memory
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, any_lane, gather, lane_numbers, store, where
from fastde_kernels.machine.structs import Ints, Saved, Struct, ints, struct, within
from fastde_kernels.maths.padded_arrays import fill
from fastde_kernels.maths.randomness import below, bits, uniform
from fastde_kernels.operators import selection, two_populations
from fastde_kernels.operators.picking import decaying_rank
from fastde_kernels.operators.reduction import FINAL_SIZE
from fastde_kernels.operators.repair import REDRAW
from fastde_kernels.operators.trials import (
    add_difference,
    build_trials,
    count_crossed,
    cross_binomial,
    start_mutants,
)
from fastde_kernels.operators.two_populations import Newest
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, NoOptions

SLOTS = 5


@struct
class Lsrtde(Struct):
    success_rate: Saved[float]
    memory: Saved[Memory]
    newest: Saved[Newest]
    aims: Ints  # each trial's slot of X

    def is_sound(self, state: State) -> bool:
        return within(self.success_rate, 0, 1)


def create(options: object, dim: int, size: int) -> Lsrtde:
    memory = adaptation.new_memory(SLOTS, 1.0, 1.0)
    return Lsrtde(
        success_rate=0.5, memory=memory, newest=two_populations.new_newest(size), aims=ints(size)
    )


@kernel
def start(state: State, own: Lsrtde) -> None:
    two_populations.start_newest(state.population, own.newest)


@kernel
def pick_members(state: State, own: Lsrtde, choices: int) -> None:
    """Steps 1 and 2. Exclusions compare slot numbers, even between the two populations."""
    plan, order, size = state.plan, state.population.order, state.population.size
    aims, elites, firsts, seconds = (
        new_stream(state), new_stream(state), new_stream(state), new_stream(state)
    )  # fmt: skip
    for i in range(0, size, LANES):
        trial = i + lane_numbers()
        aim = below(aims, trial, size)
        p = below(elites, trial, where(aim < choices, choices - 1, choices))
        p = r1 = where(p >= aim, p + 1, p)
        attempt = 0
        while any_lane(r1 == p):
            rank = decaying_rank(uniform(bits(firsts, attempt), trial), size)
            r1, attempt = where(r1 == p, gather(own.newest.ranked, rank), r1), attempt + 1
        r2 = below(seconds, trial, size - 2)
        r2 = where((r2 >= p) | (r2 >= r1), r2 + 1, r2)
        r2 = where((r2 >= p) & (r2 >= r1), r2 + 1, r2)
        store(own.aims, i, aim)
        store(plan.target, i, gather(own.newest.rows, aim))
        store(plan.elite, i, gather(order, p))
        store(plan.picks, (0, i), gather(own.newest.rows, r1))
        store(plan.picks, (1, i), gather(order, r2))


@inline
def draw_choices(state: State, own: Lsrtde) -> None:
    """The members, F and CR of every trial; the success rate sets F and the elite's size."""
    plan, size = state.plan, state.population.size
    pick_members(state, own, max(2, int(0.7 * size * math.exp(-7.0 * own.success_rate))))
    fill(plan.scale, 0.4 + 0.25 * math.tanh(5.0 * own.success_rate), size)
    adaptation.draw_truncated(state, size, plan.scale, 0.02)
    adaptation.draw_slots(state, size, SLOTS)
    adaptation.draw_normal(state, size, own.memory.rate, plan.rate, 0.05)


@inline
def build_chosen(state: State) -> None:
    plan, size = state.plan, state.population.size
    start_mutants(state, size, plan.target)
    add_difference(state, size, plan.scale, plan.elite, plan.target)
    add_difference(state, size, plan.scale, plan.picks[0], plan.picks[1])
    cross_binomial(state, size)
    build_trials(state, size, REDRAW)


@kernel
def propose(state: State, own: Lsrtde) -> None:
    draw_choices(state, own)
    build_chosen(state)


@kernel
def learn(state: State, own: Lsrtde) -> None:
    """Find the winners, and learn from their realised crossover rates."""
    batch, plan, memory = state.batch, state.plan, own.memory
    selection.find_winners(state, selection.WEAK)
    selection.weigh_winners(state)
    own.success_rate = batch.successes / (batch.proposed - batch.missing)
    if batch.successes:
        for winner in batch.winners[: batch.successes]:
            plan.rate[winner] = count_crossed(state, winner) / state.space.dim
        slot, gained = adaptation.next_slot(memory), adaptation.has_gains(state)
        rate = adaptation.lehmer_mean(state, plan.rate) if gained else 1.0
        memory.rate[slot] = 0.5 * (memory.rate[slot] + rate)
        memory.scale[slot] = adaptation.lehmer_mean(state, plan.scale) if gained else 1.0  # RDE26


@kernel
def update(state: State, own: Lsrtde) -> None:
    learn(state, own)
    initial = state.population.capacity
    two_populations.take_winners(
        state, own.newest, int(initial + (FINAL_SIZE - initial) * state.progress)
    )
    state.generation += 1


ALGORITHM = Algorithm(
    NoOptions,
    create,
    propose,
    update,
    start=start,
    paper_size=lambda options, dim: 20 * dim,
    archive_rows=lambda options, size: size,
)
