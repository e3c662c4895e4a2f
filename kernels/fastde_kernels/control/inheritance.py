"""jDE's control of F and CR: each member carries its own, and hands them to its offspring."""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, load, store, where
from fastde_kernels.machine.structs import Floats, Saved, Struct, floats, struct
from fastde_kernels.maths.padded_arrays import copy
from fastde_kernels.maths.randomness import uniform
from fastde_kernels.operators.selection import select
from fastde_kernels.state.run import State, new_stream

_RENEWAL = 0.1


@struct
class Traits(Struct):
    losers_inherit: bool
    scale: Saved[Floats]
    rate: Saved[Floats]


def new_traits(size: int, inherit: str) -> Traits:
    scale, rate = floats(size) + 0.5, floats(size) + 0.9
    return Traits(losers_inherit=inherit == "always", scale=scale, rate=rate)


@inline
def _renew(state: State, count: int, own: Floats, column: Floats, lowest: float) -> None:
    stream = new_stream(state)
    for i in range(0, count, LANES):
        # Given that it is below the renewal rate, one draw is also uniform up to that rate.
        share = uniform(stream, i + lane_numbers()) * (1 / _RENEWAL)
        store(column, i, where(share < 1.0, lowest + (1.0 - lowest) * share, load(own, i)))


@kernel
def draw_traits(state: State, count: int, traits: Traits) -> None:
    """For trials that aim at the members in order."""
    _renew(state, count, traits.scale, state.plan.scale, 0.1)
    _renew(state, count, traits.rate, state.plan.rate, 0.0)


@kernel
def select_and_inherit(state: State, rule: int, traits: Traits) -> None:
    select(state, rule)
    if traits.losers_inherit:
        copy(traits.scale, state.plan.scale, state.batch.proposed)
        copy(traits.rate, state.plan.rate, state.batch.proposed)
        return
    for winner in state.batch.winners[: state.batch.successes]:
        traits.scale[winner] = state.plan.scale[winner]
        traits.rate[winner] = state.plan.rate[winner]
