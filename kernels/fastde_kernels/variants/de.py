"""Classic differential evolution (Storn and Price, 1997)."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, store
from fastde_kernels.machine.structs import Saved, Struct, struct
from fastde_kernels.maths.padded_arrays import fill
from fastde_kernels.maths.randomness import normal, uniform
from fastde_kernels.operators import selection
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.repair import REPAIRS
from fastde_kernels.operators.trials import (
    add_difference,
    aim_at_members,
    build_trials,
    cross_binomial,
    cross_exponential,
    start_mutants,
)
from fastde_kernels.state.keys import is_finite, value_of
from fastde_kernels.state.run import Population, State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, Between, Share, option

_NONE, _RANDOM, _BEST, _CURRENT = range(4)
_PER_TRIAL, _PER_GENERATION, _GAUSSIAN, _ALI_TORN = range(4)
_Scale = Annotated[float, Between(0, 2)]
_NAMED_SCALES = {
    "gaussian": (_GAUSSIAN, 0.0, 1.0),
    "narrow-gaussian": (_GAUSSIAN, 0.5, 0.3),
    "ali-torn": (_ALI_TORN, 0.0, 0.0),
}


class _Mutation(NamedTuple):
    """base + F (attractor - base) + F (r - r') for each pair."""

    base: int
    attractor: int
    pairs: int

    @property
    def picks(self) -> int:
        return 2 * self.pairs + (_RANDOM in (self.base, self.attractor))


_MUTATIONS = {
    "rand1": _Mutation(_RANDOM, _NONE, 1),
    "rand2": _Mutation(_RANDOM, _NONE, 2),
    "best1": _Mutation(_BEST, _NONE, 1),
    "best2": _Mutation(_BEST, _NONE, 2),
    "currenttobest1": _Mutation(_CURRENT, _BEST, 1),
    "currenttorand1": _Mutation(_CURRENT, _RANDOM, 1),
    "randtobest1": _Mutation(_RANDOM, _BEST, 1),
}


@dataclass(frozen=True)
class Options:
    strategy: Literal[
        "rand1bin", "rand1exp", "rand2bin", "rand2exp",
        "best1bin", "best1exp", "best2bin", "best2exp",
        "currenttobest1bin", "currenttobest1exp", "currenttorand1bin", "currenttorand1exp",
        "randtobest1bin", "randtobest1exp",
    ] = option(
        "rand1bin", "the base vector, the number of differences, and the kind of crossover"
    )  # fmt: skip
    scale: _Scale | tuple[_Scale, _Scale] | Literal["gaussian", "narrow-gaussian", "ali-torn"] = (
        option(0.5, "the factor on a difference: a constant, a range to draw from, or a rule", "F")
    )
    dither: Literal["trial", "generation"] = option(
        "trial", "how often a scale is drawn from its range"
    )
    crossover: Share = option(0.9, "the chance that a coordinate comes from the mutant", "CR")
    repair: Literal["midpoint", "redraw", "clip", "reflect"] = option(
        "midpoint", "what becomes of a coordinate that leaves the box"
    )
    updating: Literal["deferred", "immediate"] = option(
        "deferred", "immediate lets a winner serve the next trial of the same generation"
    )


@struct
class Classic(Struct):
    base: int
    attractor: int
    pairs: int
    picks: int
    scale_rule: int
    scale_offset: float  # F is this, plus the width times a uniform or a normal number
    scale_width: float
    rate: float
    exponential: bool
    repair: int
    immediate: bool
    turns: Saved[int]  # trials so far, if updating is immediate
    shared_scale: Saved[float]  # this generation's F, under the rules that have one


def create(options: Options, dim: int, size: int) -> Classic:
    scale, mutation = options.scale, _MUTATIONS[options.strategy[:-3]]
    if isinstance(scale, str):
        rule, offset, width = _NAMED_SCALES[scale]
    else:
        rule = _PER_TRIAL if options.dither == "trial" else _PER_GENERATION
        ends = scale if isinstance(scale, tuple) else (scale, scale)
        offset, width = min(ends), max(ends) - min(ends)
    return Classic(
        **mutation._asdict(),
        picks=mutation.picks,
        scale_rule=rule,
        scale_offset=offset,
        scale_width=width,
        rate=options.crossover,
        exponential=options.strategy.endswith("exp"),
        repair=REPAIRS[options.repair],
        immediate=options.updating == "immediate",
    )


@inline
def _ali_torn_scale(population: Population) -> float:
    """max(0.4, 1 - |smaller / larger|), of the best and the worst value by magnitude."""
    best = population.keys[population.order[0]]
    worst = population.keys[population.order[population.size - 1]]
    if not (is_finite(best) and is_finite(worst)):
        return 1.0
    a, b = abs(value_of(best)), abs(value_of(worst))
    return 0.4 if a == b else max(0.4, 1.0 - min(a, b) / max(a, b))


@kernel
def begin_generation(state: State, own: Classic) -> None:
    if own.scale_rule == _ALI_TORN:
        own.shared_scale = _ali_torn_scale(state.population)
    else:
        own.shared_scale = own.scale_offset + own.scale_width * uniform(new_stream(state), 0)


@inline
def _draw_scale(state: State, own: Classic, count: int) -> None:
    scale, stream = state.plan.scale, new_stream(state)
    offset, width = own.scale_offset, own.scale_width
    for i in range(0, count, LANES):
        if own.scale_rule == _GAUSSIAN:
            store(scale, i, offset + width * normal(stream, i + lane_numbers()))
        elif own.scale_rule == _PER_TRIAL:
            store(scale, i, offset + width * uniform(stream, i + lane_numbers()))
        else:
            store(scale, i, own.shared_scale)


@kernel
def propose(state: State, own: Classic) -> None:
    plan, population = state.plan, state.population
    if own.immediate:
        count, plan.target[0] = 1, own.turns % population.size
    else:
        count = aim_at_members(state)
    _draw_scale(state, own, count)
    fill(plan.rate, own.rate, count)
    fill(plan.elite, population.order[0], count)
    pick_distinct(state, count, own.picks, 0)
    roles = (plan.target, plan.picks[own.picks - 1], plan.elite, plan.target)
    start_mutants(state, count, roles[own.base])
    if own.attractor != _NONE:
        add_difference(state, count, plan.scale, roles[own.attractor], plan.base)
    for pair in range(own.pairs):
        add_difference(state, count, plan.scale, plan.picks[2 * pair], plan.picks[2 * pair + 1])
    if own.exponential:
        cross_exponential(state, count)
    else:
        cross_binomial(state, count)
    build_trials(state, count, own.repair)


@kernel
def update(state: State, own: Classic) -> None:
    selection.select(state, selection.WEAK)
    own.turns += own.immediate
    if own.turns % state.population.size == 0:
        state.generation += 1
        begin_generation(state, own)


ALGORITHM = Algorithm(
    Options,
    create,
    propose,
    update,
    start=begin_generation,
    allows_asynchronous=lambda options: options.updating == "deferred",
    paper_size=lambda options, dim: 100,
    smallest_size=lambda options: max(4, _MUTATIONS[options.strategy[:-3]].picks + 1),
)
