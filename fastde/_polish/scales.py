"""Each variable's scale, measured on the objective, so that the user's units do not matter.

The box alone cannot tell: it may be huge around a small answer. Nor can the point: it may lie at 0,
or far from it. So probes start as a share of the box, and narrow while they change too much.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastde._polish.local import Local, Start, along
from fastde._polish.region import Region
from fastde._settings.constraints import Array
from fastde._settings.scales import reach_at_zero
from fastde._settings.settings import Settings
from fastde_kernels.maths.scales import NEAR_ZERO

_WIDTH = 1e-4  # of a length: wide enough for curvature to show above rounding
_TOO_LONG = 100.0  # times the length that a probe finds: then it is repeated, narrower
_MOST_NARROWING = 1e-6  # at once, since a probe that is far too wide exaggerates
_FINEST = 1e-4  # of a variable's size: probes of a shorter length would be mostly rounding
_STEEP = 100.0  # a slope that is so many times its change over a probe needs no finer one
_SHORTEST = 1e-290

Placer = Callable[[Array], Array | None]


class Scales(NamedTuple):
    units: Array  # a move of one changes the objective about as much in every variable
    lengths: Array  # see Local
    slopes: Array | None  # per unit in a plain box, if these wide probes have told them well enough


class _Shape(NamedTuple):
    """Over t lengths the objective changes by about slope * t + bend * t**2."""

    slope: float
    bend: float
    gain: float  # the fall that it offers, if a probe saw one


_FLAT = _Shape(0.0, 0.0, 0.0)
_UNKNOWN = _Shape(math.nan, math.nan, 0.0)


def _placer(local: Local) -> Placer:
    """Gives the nearest point that may be evaluated."""
    if local.constraints is None:
        return local.taken
    region = Region(local)
    tangent = region.tangent(np.zeros(len(local.low)))
    # A probe that this tangent cannot bring back is too wide, and not worth new ones.
    return lambda u: region.restored(u, tangent, may_renew=False)


def _shape(local: Local, place: Placer, j: int, width: float) -> _Shape:
    """From a probe to each side, or two to one side if something blocks the other."""
    start = np.zeros(len(local.low))
    left, right = (place(along(start, j, side)) for side in (-width, width))
    reach_left = 0.0 if left is None else -left[j]
    reach_right = 0.0 if right is None else right[j]
    if min(reach_left, reach_right) > 0.9 * max(reach_left, reach_right):
        ends, offsets = [left, right], [-reach_left, reach_right]
    else:
        side = width if reach_right > reach_left else -width
        ends = [right if side > 0 else left, place(along(start, j, 2 * side))]
        offsets = [side, 2 * side]
        if local.constraints is None:  # only rounding can have moved them
            offsets = [end[j] for end in ends if end is not None]
    values = [math.inf if end is None else local.value(end) for end in ends]
    rises = np.array(values) - local.start_value
    if not np.isfinite(rises).all():
        return _UNKNOWN
    slopes = rises / offsets
    bend = (slopes[1] - slopes[0]) / (offsets[1] - offsets[0])
    slope = slopes[0] - bend * offsets[0]
    if not np.isfinite(bend):
        return _FLAT
    gain = abs(slope) * min(abs(slope / (4 * bend)), 1.0) if rises.min() < 0 else 0.0
    return _Shape(slope, abs(bend), gain)


def _changes(slopes: Array, bends: Array, distances: Array) -> Array:
    return np.asarray(np.abs(slopes) * distances + bends * distances**2)


def _distances(slopes: Array, bends: Array, change: float) -> Array:
    """In lengths, how far each variable moves before the objective changes so much."""
    limits = np.fmin(change / np.abs(slopes), np.sqrt(change / bends))
    return np.where((slopes == 0) & (bends == 0), np.inf, np.nan_to_num(limits, posinf=np.inf))


def _least_lengths(settings: Settings, x: Array) -> Array:
    free = settings.free_variables
    box = settings.box[free]
    at_zero = np.maximum(NEAR_ZERO * reach_at_zero(box), _SHORTEST)
    return np.clip(_FINEST * np.abs(x[free]), at_zero, np.ptp(box, axis=1))


def measure_scales(settings: Settings, start: Start) -> Scales:
    ranges = np.ptp(settings.box[settings.free_variables], axis=1)
    least = _least_lengths(settings, start.x)
    tried = ranges
    shapes = np.zeros((len(ranges), len(_FLAT)))
    doubtful = np.ones(len(ranges), bool)
    while doubtful.any():
        local = Local(settings, start, tried, tried)
        place = _placer(local)
        widths = np.maximum(_WIDTH, local.probes(np.zeros(len(ranges))))
        for j in np.flatnonzero(doubtful).tolist():
            shapes[j] = _shape(local, place, j, widths[j])
        slopes, bends, gains = shapes.T
        # A length is the move that changes the objective by its own size, or by what is at stake.
        finest_changes = _changes(slopes, bends, least / tried)
        change = np.nanmax([abs(start.value), *gains, *finest_changes])
        distances = np.clip(_distances(slopes, bends, change), _MOST_NARROWING, 1 / _WIDTH)
        lengths = np.clip(distances * tried, least, ranges)
        doubtful = tried > _TOO_LONG * lengths
        tried = np.where(doubtful, lengths, tried)
    # A variable that a constraint holds still looks flat, which is no sign of a greater length.
    lengths = np.where(distances == 1 / _WIDTH, tried, lengths)
    changes = _changes(slopes, bends, lengths / tried)
    weakest = changes.min(where=changes > 0, initial=np.inf)
    # Up to a parabola's vertex the mean slope is half, and so curvature alone sets a bowl's units.
    distances = _distances(0.5 * slopes, bends, max(weakest, gains.max()))
    units = np.clip(distances * tried, _MOST_NARROWING * lengths, lengths)
    is_steep = (gains > 0) & (np.abs(slopes) > _STEEP * bends * widths)
    is_clear = is_steep.any() and np.isfinite(slopes).all()
    return Scales(units, lengths, slopes * (units / tried) if is_clear else None)
