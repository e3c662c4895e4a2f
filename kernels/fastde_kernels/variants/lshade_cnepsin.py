"""LSHADE-cnEpSin (Awad, Ali and Suganthan, CEC 2017), as in its authors' code."""

from dataclasses import dataclass, replace

import numpy as np

from fastde_kernels.control import adaptation, sinusoid
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import IntMatrix, Ints, Saved, Struct, ints, struct
from fastde_kernels.maths.randomness import uniform
from fastde_kernels.operators import axes
from fastde_kernels.operators.picking import nearest_whole
from fastde_kernels.operators.reduction import order_by_distance
from fastde_kernels.operators.trials import aim_at_members
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants import lshade, lshade_epsin
from fastde_kernels.variants.algorithm import Share, option

_PERIOD = 20  # generations
_NEIGHBOURHOOD = 0.5  # of the members
_LARGEST_AXES = 300  # dimensions; finding the axes costs D^3, and above this seconds each time
_CONSTANT, _WAVE = range(2)


@dataclass(frozen=True)
class Options(lshade.Options):
    eigen_share: Share = option(
        0.4,
        f"the share of the generations that cross along local axes, up to D = {_LARGEST_AXES}",
        "pc",
    )


@struct
class CnEpSin(Struct):
    eigen_share: float
    rule: int  # of this generation
    nearest: Ints
    axes: axes.Axes
    # A row for each rule, and a column for each of the last generations:
    successes: Saved[IntMatrix]
    trials: Saved[IntMatrix]
    frame: Saved[lshade_epsin.EpSin]


def create(options: Options, dim: int, size: int) -> CnEpSin:
    frame = lshade_epsin.FrameOptions(
        options.p_best, options.memory_size, options.archive_rate, local_search=False
    )
    has_axes = dim <= _LARGEST_AXES
    return CnEpSin(
        eigen_share=options.eigen_share if has_axes else 0.0,
        nearest=ints(size),
        axes=axes.new_axes(dim, size, is_basis=True) if has_axes else axes.new_axes(1, 1),
        successes=np.zeros((2, _PERIOD), np.int64),
        trials=np.zeros((2, _PERIOD), np.int64),
        frame=lshade_epsin.new_frame(frame, dim, size),
    )


@inline
def _success_rate(own: CnEpSin, rule: int) -> float:
    successes, trials = 0, 0
    for k in range(_PERIOD):
        successes += own.successes[rule, k]
        trials += own.trials[rule, k]
    return successes / trials


@inline
def _choose_rule(state: State, own: CnEpSin) -> int:
    if state.generation < _PERIOD:
        return _WAVE if sinusoid.toss_for_wave(state) else _CONSTANT
    return _CONSTANT if _success_rate(own, _CONSTANT) > _success_rate(own, _WAVE) else _WAVE


@kernel
def propose(state: State, own: CnEpSin) -> None:
    count, frame = aim_at_members(state), own.frame
    adaptation.draw_slots(state, count, len(frame.memory.scale))
    if state.progress <= 0.5:
        sinusoid.draw_frequencies(state, count, frame.sinusoid)
        own.rule = _choose_rule(state, own)
        sinusoid.set_scale(state, count, frame.sinusoid, own.rule == _WAVE)
    else:
        own.rule = _CONSTANT  # no later generation reads the counts
        adaptation.draw_cauchy(state, count, frame.memory.scale, state.plan.scale)
    lshade_epsin.build_with_scale(state, count, frame)
    if uniform(new_stream(state), 0) < own.eigen_share:
        order_by_distance(state.population, own.nearest)
        axes.find_axes_of(state, own.nearest[: nearest_whole(_NEIGHBOURHOOD * count)], own.axes)
        axes.recross_along_axes(state, own.axes, 1.0, True)


@kernel
def update(state: State, own: CnEpSin) -> None:
    column = state.generation % _PERIOD
    lshade_epsin.learn_and_shrink(state, own.frame)
    own.successes[own.rule, column] = state.batch.successes
    own.trials[own.rule, column] = state.batch.proposed
    # The idle rule is credited with one success and one failure.
    own.successes[1 - own.rule, column] = 1
    own.trials[1 - own.rule, column] = 2


ALGORITHM = replace(
    lshade_epsin.ALGORITHM,
    options=Options,
    create=create,
    propose=propose,
    update=update,
    allows_asynchronous=lambda options: False,
    batch_rows=lambda dim, size: size,
)
