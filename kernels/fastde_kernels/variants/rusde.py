"""RUSDE (Zhang and Yu, Mathematics 9, 569, 2021): learning from members whose rank has risen."""

from dataclasses import dataclass
from typing import Annotated

from fastde_kernels.control import inheritance
from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.simd import where
from fastde_kernels.machine.structs import Ints, Saved, Struct, ints, struct, within
from fastde_kernels.maths.randomness import below
from fastde_kernels.operators import selection
from fastde_kernels.operators.archive import put_in_archive
from fastde_kernels.operators.picking import pick_any_distinct, pick_distinct
from fastde_kernels.operators.ranking import find_places, rank_all
from fastde_kernels.operators.repair import REDRAW
from fastde_kernels.operators.trials import (
    aim_at_members,
    build_trials,
    cross_binomial,
    set_difference,
)
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants import jde
from fastde_kernels.variants.algorithm import Algorithm, Between, option


@dataclass(frozen=True)
class Options(jde.Options):
    archive_size: Annotated[int, Between(3, 100_000)] | None = option(
        None, "how many members whose rank rose are kept; None is half the population"
    )


@struct
class Rusde(Struct):
    room: int
    stored: Saved[int]
    best_key: Saved[int]
    best_improved: Saved[bool]  # flagbest = 0
    places: Saved[Ints]
    idle: Saved[Ints]  # flagrank: generations since a member's rank rose
    traits: Saved[inheritance.Traits]

    def is_sound(self, state: State) -> bool:
        return within(self.places, 0, state.population.size - 1)


def _room(options: Options, size: int) -> int:
    return options.archive_size or max(3, size // 2)


def create(options: Options, dim: int, size: int) -> Rusde:
    return Rusde(
        room=_room(options, size),
        best_improved=True,
        places=ints(size),
        idle=ints(size) + 1,  # in the first generation no rank can have risen
        traits=inheritance.new_traits(size, options.inherit),
    )


@kernel
def start(state: State, own: Rusde) -> None:
    population = state.population
    for k in range(own.room):
        put_in_archive(population, k, population.order[k % population.size])
    population.archive_size, own.best_key = own.room, population.keys[population.order[0]]
    find_places(population, own.places)


@kernel
def propose(state: State, own: Rusde) -> None:
    count, plan, population = aim_at_members(state), state.plan, state.population
    inheritance.draw_traits(state, count, own.traits)
    pick_distinct(state, count, 2, 0)
    pick_any_distinct(state, count, 2, 5, own.room)
    picks, first, stream = plan.picks, population.capacity, new_stream(state)
    for i in range(count):  # equation 7
        y1, y2, y3 = first + picks[2, i], first + picks[3, i], first + picks[4, i]
        better, paused = population.order[below(stream, i, own.places[i])], own.idle[i] == 1
        plus, minus = where(paused, better, y2), where(paused, picks[1, i], y3)
        plan.base[i] = where(paused, picks[0, i], where(own.idle[i] == 0, i, y1))
        set_difference(plan, 0, i, plan.scale[i], plus, minus)
        set_difference(plan, 1, i, plan.scale[i], population.order[0], minus)
    plan.differences = 2 if own.best_improved else 1
    cross_binomial(state, count)
    build_trials(state, count, REDRAW)


@kernel
def update(state: State, own: Rusde) -> None:
    population, places = state.population, state.plan.slot
    inheritance.select_and_inherit(state, selection.STRICT, own.traits)
    rank_all(population)  # a stable sort, whose ties go by member number
    find_places(population, places)
    for member in range(population.size):  # equations 4 and 5
        own.idle[member] += 1
        if places[member] < own.places[member]:
            put_in_archive(population, own.stored % own.room, member)
            own.stored, own.idle[member] = own.stored + 1, 0
        own.places[member] = places[member]
    best_key = population.keys[population.order[0]]
    own.best_improved, own.best_key = best_key < own.best_key, best_key  # equation 6
    state.generation += 1


ALGORITHM = Algorithm(
    Options, create, propose, update, lambda options, dim: 100, start, archive_rows=_room
)
