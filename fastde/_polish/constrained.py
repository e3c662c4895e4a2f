"""Polishing under constraints, with the objective called only where they hold.

This is sequential quadratic programming in which every probe and every step is moved back into the
region before it is evaluated. SciPy's constrained solvers would step outside.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from fastde._polish.gradients import gradient_in_region
from fastde._polish.local import Local
from fastde._polish.quadratic import lowest_step, null_space, shortest_solution
from fastde._polish.region import Region, Tangent
from fastde._settings.constraints import Array

_FIRST_STEP = 0.1  # units
_SHARES = 0.3 ** np.arange(12)  # of a step, try by try
_LONG_STEP = 1_000  # probes: beside the change that it brings, a rough gradient's bias is small
_PATIENCE = 10  # steps within which the point must have moved
_DAMPING = 0.2  # Powell's: the least share of the modelled curvature that an update believes


class _Place(NamedTuple):
    u: Array
    value: float
    tangent: Tangent
    gradient: Array
    is_rough: bool


class _Step(NamedTuple):
    move: Array
    wall_multipliers: Array
    equality_multipliers: Array


def _place(local: Local, region: Region, u: Array, value: float, is_rough: bool) -> _Place:
    tangent = region.tangent(u)
    gradient = gradient_in_region(local, region, u, value, tangent, is_rough)
    return _Place(u, value, tangent, gradient, is_rough)


def _has_moved(local: Local, start: Array, end: Array) -> bool:
    """Over less than a probe, the gradient's error may be all that leads the way."""
    return bool((np.abs(end - start) > local.probes(end)).any())


def _planned(here: _Place, hessian: Array) -> _Step | None:
    walls, equalities = here.tangent
    free = null_space(equalities.slopes)
    needs = np.minimum(0.5 * walls.rounding - walls.slack, 0.0)
    found = lowest_step(here.gradient @ free, free.T @ hessian @ free, walls.slopes @ free, needs)
    if found is None:
        return None
    move, multipliers = found
    unbalanced = here.gradient - multipliers @ walls.slopes
    norms = np.abs(equalities.slopes).sum(1) + np.finfo(float).tiny
    weights = shortest_solution(equalities.slopes.T / norms, unbalanced)
    return _Step(free @ move, multipliers, weights / norms)


def _lower_place(local: Local, region: Region, here: _Place, move: Array) -> _Place | None:
    promised = -float(here.gradient @ move)
    for share in _SHARES[_SHARES * promised > np.spacing(abs(here.value))]:
        u = region.restored(here.u + share * move, here.tangent)
        if u is None:
            continue
        if np.array_equal(u, here.u):
            break
        if (value := local.value(u)) < here.value:
            is_long = (np.abs(u - here.u) > _LONG_STEP * region.probes(u)).any()
            return _place(local, region, u, value, is_rough=bool(is_long))
    return None


def _lagrangian_gradient(place: _Place, step: _Step) -> Array:
    walls, equalities = place.tangent
    held = step.wall_multipliers @ walls.slopes + step.equality_multipliers @ equalities.slopes
    return np.asarray(place.gradient - held)


def _updated(hessian: Array, move: Array, change: Array) -> Array:
    """BFGS with Powell's damping, which keeps the model convex where the problem is not."""
    measured = move @ change
    # BFGS is slow to unlearn too much curvature, one direction at a time, so all of it shrinks.
    shrunk = hessian * np.clip(measured / (move @ hessian @ move), _DAMPING, 1.0)
    expected = shrunk @ move
    modelled = move @ expected
    if measured < _DAMPING * modelled:
        trust = (1 - _DAMPING) * modelled / (modelled - measured)
        change = trust * change + (1 - trust) * expected
    gained = np.outer(change / (move @ change), change)
    updated = shrunk + gained - np.outer(expected / modelled, expected)
    return updated if np.isfinite(updated).all() else hessian


def _follow_one_model(local: Local, region: Region, here: _Place) -> _Place:
    """Learn the curvature afresh, and go on until the model leads no lower."""
    curvature = np.abs(here.gradient).max() / _FIRST_STEP
    if not 0 < curvature < math.inf:
        return here
    hessian = curvature * np.eye(len(here.u))
    recent: deque[Array] = deque(maxlen=_PATIENCE)
    while len(recent) < _PATIENCE or _has_moved(local, recent[0], here.u):
        recent.append(here.u)
        if (step := _planned(here, hessian)) is None:
            break
        if (there := _lower_place(local, region, here, step.move)) is None:
            if not here.is_rough:
                break
            here = _place(local, region, here.u, here.value, is_rough=False)
            continue
        if there.is_rough or not here.is_rough:  # or the bias would pass for curvature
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
    here = _place(local, region, u, value, is_rough=True)
    while True:
        there = _follow_one_model(local, region, here)
        if not _has_moved(local, here.u, there.u):
            return
        here = there
