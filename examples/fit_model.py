"""Fit a damped wave to noisy data. The jitted loss runs inside the compiled loop."""

import numba
import numpy as np

import fastde


@numba.njit
def wave(parameters, t):
    amplitude, decay, frequency, phase = parameters
    return amplitude * np.exp(-decay * t) * np.sin(frequency * t + phase)


@numba.njit
def loss(parameters, t, observed):
    return np.mean((wave(parameters, t) - observed) ** 2)


t = np.linspace(0, 10, 100)
observed = wave(np.array([2.0, 0.3, 4.0, 1.0]), t) + np.random.default_rng(0).normal(0, 0.02, 100)

bounds = [(0, 10), (0, 2), (0.1, 20), (-np.pi, np.pi)]
result = fastde.minimize(loss, bounds, args=(t, observed), seed=1)
print("amplitude {:.1f}, decay {:.1f}, frequency {:.1f}, phase {:.1f}".format(*result.x))
