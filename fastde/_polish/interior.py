"""The middle of the feasible region, from which an interior-point method would descend."""

import math

import numpy as np

from fastde._polish.local import Local
from fastde._polish.quadratic import null_space, shortest_step
from fastde._polish.region import Region, Tangent
from fastde._settings.constraints import Array

_FIRST_DEPTHS = (1e-2, 1e-4, 1e-6)  # units from every wall, try by try
_MOST_STEPS = 30
_CLOSE_ENOUGH = 0.1  # the fall of the barrier that a further step promises


def _barrier(region: Region, u: Array | None) -> float:
    if u is None:
        return math.inf
    slack, _ = region.slacks(u)
    return -float(np.log(slack[slack < np.inf]).sum())


def _off_the_walls(region: Region, u: Array) -> Array | None:
    walls, equalities = tangent = region.tangent(u)
    free = null_space(equalities.slopes)
    steepness = np.abs(walls.slopes).max(1)
    for depth in _FIRST_DEPTHS:
        found = shortest_step(walls.slopes @ free, depth * steepness - walls.slack)
        inside = None if found is None else region.restored(u + free @ found[0], tangent)
        if _barrier(region, inside) < math.inf:
            return inside
    return None


def _newton_step(tangent: Tangent) -> tuple[Array, float]:
    """For the logarithmic barrier, with the fall that it promises."""
    walls, equalities = tangent
    free = null_space(equalities.slopes)
    rows = np.nan_to_num(walls.slopes @ free / walls.slack[:, None], posinf=0.0, neginf=0.0)
    step = np.linalg.lstsq(rows, np.ones(len(rows)))[0]
    return free @ step, float((rows @ step).sum())


def centre(local: Local) -> Array | None:
    """Roughly the analytic centre of the start's part of the region, if that has an inside."""
    region = Region(local)
    u = _off_the_walls(region, np.zeros(len(local.low)))
    if u is None:
        return None
    for _ in range(_MOST_STEPS):
        tangent = region.tangent(u)
        step, promised = _newton_step(tangent)
        if not promised > _CLOSE_ENOUGH:
            break
        height = _barrier(region, u)
        trials = (region.restored(u + share * step, tangent) for share in (1, 0.3, 0.1))
        lower = next((trial for trial in trials if _barrier(region, trial) < height), None)
        if lower is None:
            break
        u = lower
    return local.point(u)
