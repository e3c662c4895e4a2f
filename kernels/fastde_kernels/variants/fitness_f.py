"""Fitness-correlated F (Zhu, Zhang and Gao, IEEE Access 8, 2020): rand/1 in EsDEr-NR's frame."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from fastde_kernels.control import adaptation, sinusoid
from fastde_kernels.local_search import walk
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import minimum
from fastde_kernels.machine.structs import Floats, Saved, Struct, floats, struct
from fastde_kernels.maths.elementary import exp, log
from fastde_kernels.maths.padded_arrays import fill
from fastde_kernels.maths.randomness import uniform
from fastde_kernels.operators.mutation import mutate_rand1
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.ranking import find_places
from fastde_kernels.operators.relative_values import measure_standings
from fastde_kernels.operators.repair import MIDPOINT, clip
from fastde_kernels.operators.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.state.keys import distance
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants import lshade_epsin
from fastde_kernels.variants.algorithm import Algorithm, Between, option

# fmt: off
_Scheme = Literal[
    "eq9", "eq10", "eq11", "eq12", "eq13", "eq14", "eq16", "eq19",
    "random", "sinusoidal", "shade", "fiade", "rank", "base-rank", "esder-nr",
]
# fmt: on
_MEAN, _SQUARED_MEAN, _RANDOM, _SINUSOIDAL, _SHADE, _FIADE = range(6, 12)
_RANK, _BASE_RANK, _ESDER, _CONSTANT = range(12, 16)
_Power = Literal["1", "1/2", "2", "1/3", "3"]


@dataclass(frozen=True)
class Options:
    scale: _Scheme | Annotated[float, Between(0, 2)] = option(
        "eq19", "the equation or scheme that gives the scale factor, or a constant", "F"
    )
    power: _Power = option("1", "the power in equation 15's map, for equations 9 to 14")
    shift: Annotated[float, Between(-1, 1)] = option(
        0.0, "equation 17's translation of equation 16"
    )
    as_printed: bool = option(
        False, "use the printed terms of equations 16 and 19, and not those of the text"
    )
    population: Literal["adaptive", "fixed"] = option(
        "adaptive", "adaptive shrinks from 18 D members; fixed keeps 5 D and has no walk"
    )
    local_search: bool = option(True, "whether the Gaussian walk runs near the end")

    def __post_init__(self) -> None:
        if self.power != "1" and self.scale not in get_args(_Scheme)[:_MEAN]:
            raise ValueError("the fitness-f option 'power' needs a scale from 'eq9' to 'eq14'")
        if self.shift and self.scale != "eq16":
            raise ValueError("the fitness-f option 'shift' needs scale='eq16'")
        if self.as_printed and self.scale not in ("eq16", "eq19"):
            raise ValueError("the fitness-f option 'as_printed' needs scale 'eq16' or 'eq19'")


@struct
class FitnessF(Struct):
    scheme: int
    constant: float
    power: int
    shift: float
    as_printed: bool
    shrinks: bool
    standings: Floats
    frame: Saved[lshade_epsin.EpSin]


def create(options: Options, dim: int, size: int) -> FitnessF:
    frame = lshade_epsin.FrameOptions(archive_rate=0.0, local_search=options.local_search)
    named = isinstance(options.scale, str)
    return FitnessF(
        scheme=get_args(_Scheme).index(options.scale) if named else _CONSTANT,
        constant=0.0 if named else options.scale,
        power=get_args(_Power).index(options.power),
        shift=options.shift,
        as_printed=options.as_printed,
        shrinks=options.population == "adaptive",
        standings=floats(size),
        frame=lshade_epsin.new_frame(frame, dim, size),
    )


@inline
def _cubed(share: float) -> float:
    return (2.0 * share - 1.0) ** 3


@inline
def _mapped(share: float, power: int) -> float:
    """Equation 15."""
    if power <= 2:
        return (share, math.sqrt(share), share * share)[power]
    if power == 3:
        return 0.5 + math.copysign(0.5 * exp(log(abs(2.0 * share - 1.0)) / 3), share - 0.5)
    return 0.5 + 0.5 * _cubed(share)


@inline
def _scale_from_values(state: State, own: FitnessF, count: int) -> None:
    standings, picks, scale, scheme = own.standings, state.plan.picks, state.plan.scale, own.scheme
    differ, sign = measure_standings(state.population, standings), -1 if own.as_printed else 1
    for i in range(count):
        gap = abs(standings[picks[1, i]] - standings[picks[2, i]])
        # Equations 9, 11 and 13. One minus each is 10, 12 and 14.
        shares = (standings[i], standings[picks[0, i]], gap) if differ else (0.5, 0.5, 0.5)
        if scheme < _MEAN:
            scale[i] = _mapped(abs(scheme % 2 - shares[scheme // 2]), own.power)
            continue
        mean = (3.0 + sign * (_cubed(shares[0]) - _cubed(shares[1])) - _cubed(shares[2])) * (1 / 6)
        scale[i] = clip(mean + own.shift, 0.0, 1.0) if scheme == _MEAN else mean * mean


@inline
def _is_sinusoidal(state: State, own: FitnessF) -> bool:
    return own.scheme == _SINUSOIDAL or (own.scheme == _ESDER and state.progress <= 0.5)


@inline
def _scale_from_literature(state: State, own: FitnessF, count: int) -> None:
    scale, stream = state.plan.scale, new_stream(state)
    keys, order = state.population.keys, state.population.order
    if _is_sinusoidal(state, own):
        sinusoid.draw_sinusoidal(state, count, own.frame.sinusoid)
    elif own.scheme in (_SHADE, _ESDER):
        adaptation.draw_cauchy(state, count, own.frame.memory.scale, scale)
    elif own.scheme == _CONSTANT:
        fill(scale, own.constant, count)
    elif own.scheme in (_RANK, _BASE_RANK):
        places = state.plan.pending
        ranked = state.plan.target if own.scheme == _RANK else state.plan.picks[0]
        find_places(state.population, places)
        for i in range(count):
            scale[i] = (places[ranked[i]] + 1) / count  # equation 22
    else:
        for i in range(count):
            if own.scheme == _RANDOM:
                scale[i] = 0.5 * (1.0 + uniform(stream, i))  # equation 20
            else:
                gap = minimum(distance(keys[i], keys[order[0]]), 1e300)
                scale[i] = 0.8 * max(1.0 - exp(-gap), gap / (1.1 * gap + 1e-14))  # equation 21


@kernel
def propose(state: State, own: FitnessF) -> None:
    frame = own.frame
    if frame.walk.phase == walk.WALKING:
        walk.propose_sweep(state, frame.walk)
        return
    count = aim_at_members(state)
    pick_distinct(state, count, 3, 0)
    adaptation.draw_slots(state, count, len(frame.memory.rate))
    adaptation.draw_normal(state, count, frame.memory.rate, state.plan.rate, adaptation.SPREAD)
    if own.scheme <= _SQUARED_MEAN:
        _scale_from_values(state, own, count)
    else:
        _scale_from_literature(state, own, count)
    mutate_rand1(state, count)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def update(state: State, own: FitnessF) -> None:
    if own.frame.walk.phase == walk.WALKING:
        walk.update_walk(state, own.frame.walk)
        return
    lshade_epsin.select_and_learn(state, own.frame, _is_sinusoidal(state, own))
    if own.shrinks:
        lshade_epsin.reduce_from_halfway(state, own.frame)


ALGORITHM = Algorithm(
    Options,
    create,
    propose,
    update,
    paper_size=lambda options, dim: (18 if options.population == "adaptive" else 5) * dim,
    batch_rows=lshade_epsin.ALGORITHM.batch_rows,
)
