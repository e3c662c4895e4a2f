"""LSHADE-EpSin (Awad, Ali, Suganthan and Reynolds, CEC 2016), and its offshoot EsDEr-NR (2018)."""

from dataclasses import dataclass, replace
from typing import Literal

from fastde_kernels.control import adaptation, sinusoid
from fastde_kernels.control.adaptation import Memory
from fastde_kernels.local_search import walk
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Saved, Struct, struct
from fastde_kernels.operators import archive, selection
from fastde_kernels.operators.mutation import mutate_current_to_pbest
from fastde_kernels.operators.picking import nearest_whole, pick_elite
from fastde_kernels.operators.reduction import keep_first, keep_nearest, linear_size
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.state.run import State
from fastde_kernels.variants import lshade
from fastde_kernels.variants.algorithm import Algorithm, option

_WALK_SIZE = 20
# In the paper's runs the population gets down to 20 after t = 0.9. One that starts small waits too.
_WALK_PROGRESS = 0.9


@dataclass(frozen=True)
class FrameOptions(lshade.Options):
    local_search: bool = option(True, "whether the Gaussian walk runs near the end")


@dataclass(frozen=True)
class Options(FrameOptions):
    walk: Literal["code", "text"] = option(
        "code", "whether the walk follows the authors' program or the text of their paper"
    )


@struct
class EpSin(Struct):
    p_best: float
    archive_rate: float
    memory: Saved[Memory]
    sinusoid: Saved[sinusoid.Sinusoid]
    walk: Saved[walk.Walk]


def new_frame(options: FrameOptions, dim: int, size: int, form: int = walk.WITHOUT_SPREAD) -> EpSin:
    return EpSin(
        p_best=options.p_best,
        archive_rate=options.archive_rate,
        memory=adaptation.new_memory(options.memory_size),
        sinusoid=sinusoid.new_sinusoid(options.memory_size, size),
        walk=walk.new_walk(dim, options.local_search, form),
    )


def create(options: Options, dim: int, size: int) -> EpSin:
    form = walk.AS_CODED if options.walk == "code" else walk.AS_WRITTEN
    return new_frame(options, dim, size, form)


@inline
def build_with_scale(state: State, count: int, own: EpSin) -> None:
    """Once the slots and F have been drawn."""
    adaptation.draw_normal(state, count, own.memory.rate, state.plan.rate, adaptation.SPREAD)
    pick_elite(state, count, own.p_best)
    mutate_current_to_pbest(state, count, state.plan.scale)  # equation 2
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def propose(state: State, own: EpSin) -> None:
    if walk.is_walking(state, own.walk):
        walk.propose_sweep(state, own.walk)
        return
    count, plan = aim_at_members(state), state.plan
    adaptation.draw_slots(state, count, len(own.memory.scale))
    if state.progress <= 0.5:
        sinusoid.draw_sinusoidal(state, count, own.sinusoid)
    else:
        adaptation.draw_cauchy(state, count, own.memory.scale, plan.scale)  # equation 6
    build_with_scale(state, count, own)


@inline
def _archive_room(state: State, own: EpSin) -> int:
    return nearest_whole(own.archive_rate * state.population.size)


@inline
def select_and_learn(state: State, own: EpSin, learns_frequency: bool) -> None:
    archive.select_and_archive(
        state, selection.STRICT, _archive_room(state, own), archive.SUBSAMPLE
    )
    if state.batch.successes:  # equations 8 to 12
        slot = adaptation.next_slot(own.memory)
        adaptation.learn_lehmer(state, own.memory, slot, True)
        if learns_frequency:
            sinusoid.learn_frequency(state, own.sinusoid, slot)
    state.generation += 1


@inline
def learn_and_shrink(state: State, own: EpSin) -> None:
    population = state.population
    select_and_learn(state, own, state.progress <= 0.5)  # no later generation reads a frequency
    keep_first(population, linear_size(population.capacity, state.progress))  # equation 13
    archive.trim_archive(population, _archive_room(state, own))


@kernel
def update(state: State, own: EpSin) -> None:
    if walk.is_walking(state, own.walk):
        walk.update_walk(state, own.walk)
        return
    learn_and_shrink(state, own)
    if state.population.size <= _WALK_SIZE and state.progress >= _WALK_PROGRESS:
        walk.begin_walk(state, own.walk)


@inline
def reduce_from_halfway(state: State, own: EpSin) -> None:
    """EsDEr-NR's schedule. The first drop keeps the best member's niche, and starts the walk."""
    population = state.population
    if state.progress > 0.5:
        size = linear_size(population.capacity, state.progress)
        if population.size == population.capacity:
            keep_nearest(population, size)
            walk.begin_walk(state, own.walk)
        keep_first(population, size)
        archive.trim_archive(population, _archive_room(state, own))


@kernel
def update_esder(state: State, own: EpSin) -> None:
    if walk.is_walking(state, own.walk):
        walk.update_walk(state, own.walk)
        return
    select_and_learn(state, own, state.progress <= 0.5)
    reduce_from_halfway(state, own)


ALGORITHM = Algorithm(
    Options,
    create,
    propose,
    update,
    allows_asynchronous=lambda options: True,
    paper_size=lambda options, dim: 18 * dim,
    archive_rows=lambda options, size: int(options.archive_rate * size + 0.5),
    batch_rows=lambda dim, size: max(size, walk.WALKERS),
)
ESDER_NR = replace(ALGORITHM, options=FrameOptions, create=new_frame, update=update_esder)
