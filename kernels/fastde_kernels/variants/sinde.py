"""SinDE (Draa, Bouzoubia and Boukhalfa, 2015)."""

from dataclasses import dataclass

from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.structs import Struct, struct
from fastde_kernels.maths.elementary import sin_turns
from fastde_kernels.maths.padded_arrays import fill
from fastde_kernels.operators import selection
from fastde_kernels.operators.mutation import mutate_rand1
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.state.run import State
from fastde_kernels.variants.algorithm import Algorithm, Share, option


@dataclass(frozen=True)
class Options:
    frequency: Share = option(0.25, "of the sine waves, in cycles per generation", "freq")


@struct
class SinDe(Struct):
    frequency: float


def create(options: Options, dim: int, size: int) -> SinDe:
    return SinDe(frequency=options.frequency)


@kernel
def propose(state: State, own: SinDe) -> None:
    count = aim_at_members(state)
    wave = state.progress * sin_turns(own.frequency * (state.generation + 1))  # progress is g / G
    fill(state.plan.scale, 0.5 * (1.0 + wave), count)
    fill(state.plan.rate, 0.5 * (1.0 - wave), count)
    pick_distinct(state, count, 3, 0)
    mutate_rand1(state, count)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def update(state: State, own: SinDe) -> None:
    selection.select(state, selection.WEAK)
    state.generation += 1


ALGORITHM = Algorithm(Options, create, propose, update, paper_size=lambda options, dim: 40)
