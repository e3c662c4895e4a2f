"""Polishing under constraints, with the objective called only where they hold.

This is sequential quadratic programming in which every probe and every step is moved back into the
region before it is evaluated. SciPy's constrained solvers would step outside.
"""

import math
from typing import NamedTuple

import numpy as np

from fastde._polish.local import Local
from fastde._polish.quadratic import lowest_step, null_space, shortest_solution, shortest_step
from fastde._polish.region import Region, Tangent
from fastde._settings.constraints import Array

_FIRST_STEP = 0.1  # units
_SHARES = 0.3 ** np.arange(12)  # of a step, try by try
_WIDEST_PROBE = 0.01  # units
_CLEARANCE = 1.1  # probes between a wall and the middle of the probes


class _Place(NamedTuple):
    u: Array
    value: float
    tangent: Tangent
    gradient: Array


class _Step(NamedTuple):
    move: Array
    wall_multipliers: Array
    equality_multipliers: Array


def _chord(
    local: Local, region: Region, u: Array, value: float, tangent: Tangent, move: Array
) -> tuple[Array, float] | None:
    """A step and its rise, combined from two probes on one side so that curvature cancels."""
    steps, rises = [], []
    for _ in range(2):
        end = region.restored(u + move, tangent)
        if end is None or not math.isfinite(probed := local.value(end)):
            return None
        steps.append(end - u)
        rises.append(probed - value)
        move = 2 * (end - u)
    return 2 * steps[0] - 0.5 * steps[1], 2 * rises[0] - 0.5 * rises[1]


def _gradient(local: Local, region: Region, u: Array, value: float, tangent: Tangent) -> Array:
    """Along the equalities, from probes that all lean away from the nearby walls."""
    walls, equalities = tangent
    # Constraints tie the variables together, so the coarsest one's rounding blurs every probe.
    least = min(math.sqrt(local.grain(u).max()), _WIDEST_PROBE)
    probes = np.maximum(local.probes(u), least)
    free = null_space(equalities.slopes * probes)
    axes = probes[:, None] * free
    approaches = walls.slopes @ axes
    room = _CLEARANCE * np.abs(approaches).max(1, initial=0.0) + walls.rounding
    found = shortest_step(approaches, room - 0.5 * walls.slack)
    lean = np.zeros(free.shape[1]) if found is None else found[0]
    steps, rises = np.zeros((len(lean), len(lean))), np.zeros(len(lean))
    for j, side in enumerate(np.copysign(1.0, lean)):
        for sign in (side, -side):
            chord = _chord(local, region, u, value, tangent, axes @ lean + sign * axes[:, j])
            if chord is not None:
                steps[j] = (chord[0] / probes) @ free
                rises[j] = chord[1]
                break
    gradient = free @ shortest_solution(steps, rises) / probes
    level = null_space(equalities.slopes)
    return np.asarray(level @ (level.T @ gradient))


def _place(local: Local, region: Region, u: Array, value: float) -> _Place:
    tangent = region.tangent(u)
    return _Place(u, value, tangent, _gradient(local, region, u, value, tangent))


def _planned(here: _Place, hessian: Array) -> _Step | None:
    walls, equalities = here.tangent
    free = null_space(equalities.slopes)
    needs = np.minimum(0.5 * walls.rounding - walls.slack, 0.0)
    found = lowest_step(here.gradient @ free, free.T @ hessian @ free, walls.slopes @ free, needs)
    if found is None:
        return None
    move, multipliers = free @ found[0], found[1]
    unbalanced = here.gradient - multipliers @ walls.slopes
    norms = np.abs(equalities.slopes).sum(1) + np.finfo(float).tiny
    weights = shortest_solution(equalities.slopes.T / norms, unbalanced)
    return _Step(move, multipliers, weights / norms)


def _lower_place(local: Local, region: Region, here: _Place, move: Array) -> _Place | None:
    promised = -float(here.gradient @ move)
    for share in _SHARES:
        if not share * promised > np.spacing(abs(here.value)):
            break
        u = region.restored(here.u + share * move, here.tangent)
        if u is None:
            continue
        if np.array_equal(u, here.u):
            break
        if (value := local.value(u)) < here.value:
            return _place(local, region, u, value)
    return None


def _lagrangian_gradient(place: _Place, step: _Step) -> Array:
    walls, equalities = place.tangent
    held = step.wall_multipliers @ walls.slopes + step.equality_multipliers @ equalities.slopes
    return np.asarray(place.gradient - held)


def _updated(hessian: Array, move: Array, change: Array) -> Array:
    """BFGS with Powell's damping, which keeps the model convex where the problem is not."""
    expected = hessian @ move
    modelled, measured = move @ expected, move @ change
    if measured < 0.2 * modelled:
        trust = 0.8 * modelled / (modelled - measured)
        change = trust * change + (1 - trust) * expected
    gained = np.outer(change / (move @ change), change)
    updated = hessian + gained - np.outer(expected / modelled, expected)
    return updated if np.isfinite(updated).all() else hessian


def _follow_one_model(local: Local, region: Region, here: _Place) -> _Place:
    """Learn the curvature afresh, and go on until the model leads no lower."""
    curvature = np.abs(here.gradient).max() / _FIRST_STEP
    if not 0 < curvature < math.inf:
        return here
    hessian = curvature * np.eye(len(here.u))
    while 0 < np.abs(here.gradient).max() < math.inf:
        step = _planned(here, hessian)
        if step is None or (there := _lower_place(local, region, here, step.move)) is None:
            break
        change = _lagrangian_gradient(there, step) - _lagrangian_gradient(here, step)
        hessian = _updated(hessian, there.u - here.u, change)
        here = there
    return here


def descend_under_constraints(local: Local) -> None:
    region = Region(local)
    start = np.zeros(len(local.low))
    u = region.restored(start, region.tangent(start))
    if u is None or not math.isfinite(value := local.value(u)):
        return
    here = _place(local, region, u, value)
    while (there := _follow_one_model(local, region, here)) is not here:
        here = there
