"""Krill herd (Gandomi and Alavi, 2012), as version 1.1 of its program runs. It needs f > 0.

That program's pull of neighbours and its random diffusion never act, and are left out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._settings.constraints import Array

_SIZE = 100  # as in the RUSDE paper
_SPEED = 0.02
_TINY = np.finfo(float).tiny


class Moves(NamedTuple):
    """A row for each member."""

    donors: NDArray[np.int64]
    stays: NDArray[np.bool_]  # the coordinates that do not come from the donor
    steps: Array
    from_below: Array  # what replaces a coordinate that is too small
    from_above: Array


def moved_in_turn(herd: Array, moves: Moves, low: Array, high: Array) -> Array:
    """The members move one after another, so a donor that comes earlier has already moved.

    All those whose donors are ready move together, which gives the same points.
    """
    moved = herd.copy()
    needs_moved_donor = moves.donors < np.arange(len(herd))
    is_waiting = np.ones(len(herd), bool)
    while is_waiting.any():
        ready = np.flatnonzero(is_waiting & ~(needs_moved_donor & is_waiting[moves.donors]))
        x = np.where(moves.stays[ready], herd[ready], moved[moves.donors[ready]])
        x += moves.steps[ready]
        x = np.where(x < low, moves.from_below[ready], x)
        moved[ready] = np.where(x > high, moves.from_above[ready], x)
        is_waiting[ready] = False
    return moved


def _pull(herd: Array, values: Array, spread: float, goal: Array, goal_value: Array) -> Array:
    """Towards a better point, by the share of the spread that it is better."""
    gaps = goal - herd
    distances = np.sqrt(np.einsum("ij,ij->i", gaps, gaps))
    strength = np.maximum(values - goal_value, 0) / spread
    return np.asarray(gaps * (strength / np.where(distances > 0, distances, 1))[:, None])


def kh(f: Callable[[Array], Array], bounds: Array, max_evals: int, seed: int) -> None:
    rng, (low, high) = np.random.default_rng(seed), bounds.T
    generations, stride = -(-max_evals // (_SIZE + 1)), (high - low).mean() / 2
    herd = rng.uniform(low, high, (_SIZE, len(bounds)))
    values = f(herd)
    own_bests, own_values = herd.copy(), values.copy()
    food, food_value = herd[0], np.array(np.inf)
    velocities = np.zeros_like(herd)  # the sum of the induced and the foraging motion
    for generation in range(1, generations + 1):
        progress, leader = generation / generations, own_values.argmin()
        best, best_value = own_bests[leader], own_values[leader]
        spread = max(values.max() - best_value, _TINY)

        centre = np.clip(np.average(herd, 0, 1 / values), low, high)
        if (centre_value := f(centre)) <= food_value:
            food, food_value = centre, centre_value

        eagerness = 1 + progress * rng.random((_SIZE, 1))
        pulls = eagerness * _pull(herd, values, spread, best, best_value)
        pulls += 2 * (1 - progress) * _pull(herd, values, spread, food, food_value)
        pulls += _pull(herd, values, spread, own_bests, own_values)
        velocities = (0.1 + 0.8 * (1 - progress)) * velocities + _SPEED * pulls

        staying = 0.8 + 0.2 * (values - best_value) / spread
        moves = Moves(
            donors=rng.integers(_SIZE, size=_SIZE),
            stays=rng.random(herd.shape) < staying[:, None],
            steps=stride * velocities,
            from_below=best + rng.random((_SIZE, 1)) * (low - best),
            from_above=best + rng.random((_SIZE, 1)) * (high - best),
        )
        herd = moved_in_turn(herd, moves, low, high)
        values = f(herd)
        is_better = values < own_values
        own_bests[is_better], own_values[is_better] = herd[is_better], values[is_better]
