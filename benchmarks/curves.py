"""Families of curves for benchmarks/fits.py: a model, its abscissae, and typical parameters.

auto was developed on the first group alone. The second was first run once its design was fixed.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

jit = numba.njit(error_model="numpy")


class Family(NamedTuple):
    model: Callable[[np.ndarray, float], float]
    times: np.ndarray
    typical: list[float]


@functools.cache
def loss_of(model):
    @jit
    def loss(p, times, observed):
        total = 0.0
        for k in range(len(times)):
            total += (model(p, times[k]) - observed[k]) ** 2
        return total

    return loss


@jit
def two_decays(p, t):
    return p[0] + p[1] * np.exp(-p[2] * t) + p[3] * np.exp(-p[4] * t)


@jit
def three_decays(p, t):
    return p[0] * np.exp(-p[1] * t) + p[2] * np.exp(-p[3] * t) + p[4] * np.exp(-p[5] * t)


@jit
def bell(height, place, width, t):
    return height * np.exp(-(((t - place) / width) ** 2))


@jit
def bells_on_a_decay(p, t):
    return p[0] * np.exp(-p[1] * t) + bell(p[2], p[3], p[4], t) + bell(p[5], p[6], p[7], t)


@jit
def narrow_bell(p, t):
    return bell(p[0] / p[2], p[1], p[2], t)


@jit
def quadratic_ratio(p, t):
    return (p[0] + t * (p[1] + t * p[2])) / (1 + t * (p[3] + t * p[4]))


@jit
def cubic_ratio(p, t):
    return (p[0] + t * (p[1] + t * (p[2] + t * p[3]))) / (1 + t * (p[4] + t * (p[5] + t * p[6])))


@jit
def richards_growth(p, t):
    return p[0] / (1 + np.exp(p[1] - p[2] * t)) ** (1 / p[3])


@jit
def viscosity(p, t):
    return p[0] * np.exp(p[1] / (t + p[2]))


@jit
def shifted_power(p, t):
    return p[0] * (p[1] + t) ** (-1 / p[2])


@jit
def two_step_reaction(p, t):
    between = p[1] / (p[2] - p[1]) * (np.exp(-p[1] * t) - np.exp(-p[2] * t))
    return p[0] * between + p[3] * (1 - np.exp(-p[1] * t) - between)


@jit
def two_waves(p, t):
    first, second = 2 * np.pi * t / p[1], 2 * np.pi * t / p[4]
    waves = p[2] * np.cos(first) + p[3] * np.sin(first) + p[5] * np.cos(second)
    return p[0] + waves + p[6] * np.sin(second)


@jit
def two_dose_responses(p, t):
    return p[0] / (1 + (p[1] / t) ** p[2]) + p[3] / (1 + (p[4] / t) ** p[5])


@jit
def lorentz(height, place, width, t):
    return height / (1 + ((t - place) / width) ** 2)


@jit
def three_lines(p, t):
    first_two = lorentz(p[0], p[1], p[2], t) + lorentz(p[3], p[4], p[5], t)
    return first_two + lorentz(p[6], p[7], p[8], t)


@jit
def dip_on_a_slope(p, t):
    return p[0] + p[1] * t + bell(p[2], p[3], p[4], t)


@jit
def ringing(p, t):
    return p[0] * np.exp(-p[1] * t) * np.cos(p[2] * t + p[3]) + p[4]


@jit
def two_sigmoids(p, t):
    return p[0] / (1 + np.exp((p[1] - t) / p[2])) + p[3] / (1 + np.exp((p[4] - t) / p[5]))


@jit
def gompertz_growth(p, t):
    return p[0] * np.exp(-p[1] * np.exp(-p[2] * t)) + p[3]


@jit
def weibull_growth(p, t):
    return p[0] - p[1] * np.exp(-p[2] * t ** p[3])


@jit
def oral_dose(p, t):
    return p[0] * np.exp(-p[1] * t) + p[2] * np.exp(-p[3] * t) - (p[0] + p[2]) * np.exp(-p[4] * t)


@jit
def inhibited_enzyme(p, t):
    return p[0] * t * (1 + p[3] * t) / (p[1] + t + t * t / p[2])


@jit
def resonance(p, t):
    return p[0] / np.sqrt((p[1] ** 2 - t * t) ** 2 + (p[2] * t) ** 2) + p[3]


@jit
def two_arrhenius_paths(p, t):
    return np.log(p[0] * np.exp(-p[1] / t) + p[2] * np.exp(-p[3] / t))


@jit
def stretched_decays(p, t):
    return p[0] * np.exp(-((t / p[1]) ** p[2])) + p[3] * np.exp(-t / p[4])


@jit
def epidemic(p, t):
    """The infected of an SIR model, by the midpoint rule."""
    healthy, ill, step = 1.0, p[2], t / 24
    for _ in range(24):
        caught = p[0] * healthy * ill
        half_healthy, half_ill = healthy - step / 2 * caught, ill + step / 2 * (caught - p[1] * ill)
        caught = p[0] * half_healthy * half_ill
        healthy, ill = healthy - step * caught, ill + step * (caught - p[1] * half_ill)
    return p[3] * ill


DEVELOPMENT = {
    "two decays": Family(two_decays, np.linspace(0, 400, 40), [0.6, 2.5, 0.01, -1.8, 0.035]),
    "three decays": Family(three_decays, np.linspace(0, 3, 40), [0.4, 0.6, 1.2, 2.5, 2.0, 9.0]),
    "bells on a decay": Family(
        bells_on_a_decay, np.linspace(0, 60, 60), [40, 0.05, 55, 20, 4, 30, 38, 5]
    ),
    "narrow bell": Family(narrow_bell, np.linspace(500, 1100, 80), [30, 800, 12]),
    "quadratic ratio": Family(
        quadratic_ratio, np.linspace(5, 300, 40), [3, -0.2, 4e-3, -3e-3, 5e-5]
    ),
    "cubic ratio": Family(
        cubic_ratio, np.linspace(1, 600, 50), [2, -0.2, 6e-3, -2e-6, -4e-3, 4e-4, -1e-7]
    ),
    "Richards growth": Family(richards_growth, np.linspace(1, 30, 25), [300, 6, 0.45, 1.6]),
    "viscosity": Family(viscosity, np.linspace(20, 160, 20), [0.02, 2500, 190]),
    "shifted power": Family(shifted_power, np.linspace(2, 20, 40), [-900, 18, 0.8]),
    "two-step reaction": Family(two_step_reaction, np.linspace(0, 90, 30), [8, 0.3, 0.04, 2]),
    "two waves": Family(two_waves, np.linspace(0, 120, 70), [6, 31, -1.5, 0.8, 13, 0.5, 1.2]),
    "two dose responses": Family(
        two_dose_responses, np.logspace(-3, 2, 36), [40, 0.02, 1.5, 60, 4, 2]
    ),
    "three lines": Family(three_lines, np.linspace(0, 200, 80), [5, 40, 5, 9, 85, 7, 3, 140, 6]),
    "dip on a slope": Family(dip_on_a_slope, np.linspace(0, 90, 60), [12, 0.05, -4, 55, 2.5]),
    "ringing": Family(ringing, np.linspace(0, 10, 70), [3, 0.3, 4, 1, -0.5]),
    "two sigmoids": Family(two_sigmoids, np.linspace(0, 100, 40), [20, 25, 3, -12, 65, 5]),
    "Gompertz growth": Family(gompertz_growth, np.linspace(0, 50, 25), [70, 12, 0.15, 4]),
    "Weibull growth": Family(weibull_growth, np.linspace(2, 80, 20), [90, 80, 4e-4, 2.2]),
    "oral dose": Family(oral_dose, np.geomspace(0.05, 48, 30), [30, 0.8, 6, 0.07, 4]),
    "inhibited enzyme": Family(inhibited_enzyme, np.geomspace(0.05, 300, 25), [9, 1.5, 12, 0.02]),
    "resonance": Family(resonance, np.linspace(100, 500, 80), [4e4, 300, 12, 0.5]),
    "two Arrhenius paths": Family(
        two_arrhenius_paths, np.linspace(250, 900, 30), [5e5, 7000, 3, 1200]
    ),
    "stretched decays": Family(stretched_decays, np.geomspace(0.01, 500, 40), [5, 0.7, 0.6, 2, 90]),
    "epidemic": Family(epidemic, np.linspace(2, 50, 14), [0.5, 0.15, 2e-3, 4000]),
}


@jit
def four_decays(p, t):
    slow = p[0] * np.exp(-p[1] * t) + p[2] * np.exp(-p[3] * t)
    return slow + p[4] * np.exp(-p[5] * t) + p[6] * np.exp(-p[7] * t)


@jit
def three_bells(p, t):
    return bell(p[0], p[1], p[2], t) + bell(p[3], p[4], p[5], t) + bell(p[6], p[7], p[8], t)


@jit
def mixed_line(p, t):
    return lorentz(p[0], p[1], p[2], t) + bell(p[3], p[1], p[4], t) + p[5]


@jit
def skewed_resonance(p, t):
    detuning = (t - p[1]) / p[2]
    return p[0] * (p[3] + detuning) ** 2 / (1 + detuning**2) + p[4]


@jit
def two_size_modes(p, t):
    return bell(p[0], np.log(p[1]), p[2], np.log(t)) + bell(p[3], np.log(p[4]), p[5], np.log(t))


@jit
def two_relaxations(p, t):
    return p[0] + p[1] / (1 + (t * p[2]) ** 2) + p[3] / (1 + (t * p[4]) ** 2)


@jit
def chirp(p, t):
    return p[0] * np.sin(t * (p[1] + p[2] * t) + p[3]) + p[4]


@jit
def step_on_a_slope(p, t):
    return p[0] + p[1] * t + p[2] * np.tanh((t - p[3]) / p[4])


@jit
def thinning_fluid(p, t):
    return np.log(p[0] + p[1] * (1 + (p[2] * t) ** p[3]) ** (p[4] / p[3]))


@jit
def bond_energy(p, t):
    return p[0] * (1 - np.exp(-p[1] * (t - p[2]))) ** 2 + p[3]


@jit
def delayed_flare(p, t):
    return p[0] * np.exp(-(t - p[1]) / p[2]) / (1 + np.exp(-(t - p[1]) / p[3])) + p[4]


@jit
def growth_on_a_substrate(p, t):
    """Monod's equations, by Euler's rule."""
    cells, food, step = p[3], 10.0, t / 30
    for _ in range(30):
        eaten = min(food, step * p[0] * cells * food / (p[1] + food) / p[2])
        cells, food = cells * np.exp(-p[4] * step) + p[2] * eaten, food - eaten
    return cells


HELD_OUT = {
    "four decays": Family(
        four_decays, np.geomspace(0.002, 80, 50), [1, 0.04, 3, 0.5, -2, 6, 4, 70]
    ),
    "three bells": Family(
        three_bells, np.linspace(0, 300, 80), [20, 60, 14, 45, 130, 20, 12, 220, 16]
    ),
    "mixed line": Family(mixed_line, np.linspace(10, 50, 80), [200, 28, 0.8, 120, 2.5, 30]),
    "skewed resonance": Family(skewed_resonance, np.linspace(1, 5, 80), [0.7, 3, 0.12, -1.8, 0.4]),
    "two size modes": Family(
        two_size_modes, np.geomspace(0.003, 30, 50), [900, 0.04, 0.6, 300, 1.5, 0.8]
    ),
    "two relaxations": Family(two_relaxations, np.geomspace(1, 1e6, 40), [3, 60, 2e-2, 15, 1e-4]),
    "chirp": Family(chirp, np.linspace(0, 8, 80), [2, 1.5, 0.25, 0.8, -1]),
    "step on a slope": Family(step_on_a_slope, np.linspace(200, 500, 50), [8, -0.01, 1.5, 340, 9]),
    "thinning fluid": Family(thinning_fluid, np.geomspace(0.01, 1e5, 35), [0.02, 40, 3, 1.6, -0.7]),
    "bond energy": Family(bond_energy, np.linspace(1, 6, 30), [4.5, 1.4, 1.6, -110]),
    "delayed flare": Family(delayed_flare, np.linspace(0, 150, 60), [500, 45, 25, 3, 20]),
    "growth on a substrate": Family(
        growth_on_a_substrate, np.linspace(1, 40, 16), [0.5, 2, 0.4, 0.05, 0.02]
    ),
}
