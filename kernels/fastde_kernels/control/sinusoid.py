"""LSHADE-EpSin's ensemble of two sinusoidal rules for F."""

import numpy as np

from fastde_kernels.control import adaptation
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, load, store
from fastde_kernels.machine.structs import Floats, Saved, Struct, floats, struct, within
from fastde_kernels.maths.elementary import sin_turns
from fastde_kernels.maths.padded_arrays import fill
from fastde_kernels.maths.randomness import uniform
from fastde_kernels.operators.reduction import scheduled_generations
from fastde_kernels.state.run import State, new_stream


@struct
class Sinusoid(Struct):
    frequency_memory: Saved[Floats]
    frequency: Floats
    horizon: float  # the budget that `generations` was worked out for
    generations: float

    def is_sound(self, state: State) -> bool:
        return within(self.frequency_memory, 0, 1.5)


def new_sinusoid(slots: int, size: int) -> Sinusoid:
    return Sinusoid(frequency_memory=np.full(slots, 0.5), frequency=floats(size))


@inline
def toss_for_wave(state: State) -> bool:
    return uniform(new_stream(state), 0) >= 0.5


@inline
def draw_frequencies(state: State, count: int, sinusoid: Sinusoid) -> None:
    adaptation.draw_cauchy(state, count, sinusoid.frequency_memory, sinusoid.frequency)


@kernel
def set_scale(state: State, count: int, sinusoid: Sinusoid, is_wave: bool) -> None:
    """Set plan.scale by equation 4's growing wave, or else by equation 3."""
    if not is_wave:
        fill(state.plan.scale, 0.5, count)  # at frequency 0.5, equation 3's sine is always 0
        return
    if sinusoid.horizon != state.horizon:
        sinusoid.horizon = state.horizon
        sinusoid.generations = scheduled_generations(state.population.capacity, state.horizon)
    g = state.generation + 1.0
    amplitude = min(g / sinusoid.generations, 1.0)
    for i in range(0, count, LANES):
        wave = sin_turns(load(sinusoid.frequency, i) * g)
        store(state.plan.scale, i, 0.5 * (wave * amplitude + 1.0))


@inline
def draw_sinusoidal(state: State, count: int, sinusoid: Sinusoid) -> None:
    """One fair coin chooses the rule for the whole generation."""
    draw_frequencies(state, count, sinusoid)
    set_scale(state, count, sinusoid, toss_for_wave(state))


@inline
def learn_frequency(state: State, sinusoid: Sinusoid, slot: int) -> None:
    sinusoid.frequency_memory[slot] = adaptation.lehmer_mean(state, sinusoid.frequency)
