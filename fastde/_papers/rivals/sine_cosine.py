"""The sine cosine algorithm (Mirjalili, Knowledge-Based Systems 96, 2016)."""

from collections.abc import Callable

import numpy as np

from fastde._settings.constraints import Array

_SIZE = 100  # as in the RUSDE paper


def sca(f: Callable[[Array], Array], bounds: Array, max_evals: int, seed: int) -> None:
    rng, (low, high) = np.random.default_rng(seed), bounds.T
    generations = -(-max_evals // _SIZE)
    members = rng.uniform(low, high, (_SIZE, len(bounds)))
    best, best_value = members[0], np.inf
    for generation in range(2, generations + 2):
        values = f(members)
        if values.min() < best_value:
            best, best_value = members[values.argmin()], values.min()
        amplitude = 2 * (1 - generation / generations)
        # A coin picks the sine or the cosine, which have one distribution.
        wave = np.sin(2 * np.pi * rng.random(members.shape, np.float32))
        reach = np.abs(2 * rng.random(members.shape) * best - members)
        members = np.clip(members + amplitude * wave * reach, low, high)
