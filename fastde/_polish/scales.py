"""Each variable's scale, measured on the objective, so that the user's units do not matter.

The box alone cannot tell: it may be huge around a small answer. Nor can the point: it may lie at 0,
or far from it. So probes start as a share of the box, and narrow while they change too much.
"""

import math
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


class Scales(NamedTuple):
    units: Array  # a move of one changes the objective about as much in every variable
    lengths: Array  # see Local
    slopes: Array | None  # per unit in a plain box, if these wide probes have told them well enough


def _are_even(reach_left: Array, reach_right: Array) -> Array:
    """Whether a probe fits on each side. If not, both go to the roomier one."""
    return np.asarray(
        np.minimum(reach_left, reach_right) > 0.9 * np.maximum(reach_left, reach_right)
    )


def _probed_in_box(local: Local, widths: Array) -> tuple[Array, Array]:
    """Two rows of offsets and two of rises, with a column for each variable."""
    reach_left = -local.taken(-widths)
    reach_right = local.taken(widths)
    first = np.where(reach_right > reach_left, widths, -widths)
    second = np.where(_are_even(reach_left, reach_right), -first, 2 * first)
    start = np.zeros(len(widths))
    probed = [local.probed_along_axes(start, local.start_value, each) for each in (first, second)]
    offsets, rises = np.swapaxes(probed, 0, 1)
    return offsets, rises


def _probed_in_region(local: Local, widths: Array) -> tuple[Array, Array]:
    """The same, with each probe moved back into the region."""
    region = Region(local)
    start = np.zeros(len(widths))
    tangent = region.tangent(start)

    def place(j: int, offset: float) -> Array | None:
        # A probe that this tangent cannot bring back is too wide, and not worth new ones.
        return region.restored(along(start, j, offset), tangent, may_renew=False)

    offsets = np.zeros((2, len(widths)))
    rises = np.zeros((2, len(widths)))
    for j in np.flatnonzero(widths).tolist():
        left, right = ends = place(j, -widths[j]), place(j, widths[j])
        reach_left = np.asarray(0.0 if left is None else -left[j])
        reach_right = np.asarray(0.0 if right is None else right[j])
        offsets[:, j] = -reach_left, reach_right
        if not _are_even(reach_left, reach_right):
            side = widths[j] if reach_right > reach_left else -widths[j]
            ends = right if side > 0 else left, place(j, 2 * side)
            offsets[:, j] = side, 2 * side
        rises[:, j] = [math.inf if end is None else local.value(end) for end in ends]
        rises[:, j] -= local.start_value
    return offsets, rises


def _shapes(local: Local, widths: Array) -> Array:
    """Rows of slopes, bends and gains; NaN for the first two where a probe had no finite value.

    Over t lengths the objective changes by about slope * t + bend * t**2. A gain is the fall that
    this offers, if a probe saw one. A variable whose width is 0 is not probed.
    """
    probed = _probed_in_box if local.constraints is None else _probed_in_region
    offsets, rises = probed(local, widths)
    chords = rises / offsets
    bends = (chords[1] - chords[0]) / (offsets[1] - offsets[0])
    slopes = chords[0] - bends * offsets[0]
    vertices = np.fmin(np.abs(slopes / (4 * bends)), 1.0)
    gains = np.where(rises.min(0) < 0, np.abs(slopes) * vertices, 0.0)
    shapes = np.where(np.isfinite(bends), [slopes, np.abs(bends), gains], 0.0)
    shapes[:2, ~np.isfinite(rises).all(0)] = np.nan
    return shapes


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
    shapes = np.zeros((3, len(ranges)))
    doubtful = np.ones(len(ranges), bool)
    while doubtful.any():
        local = Local(settings, start, tried, tried)
        widths = np.maximum(_WIDTH, local.probes(np.zeros(len(ranges))))
        shapes = np.where(doubtful, _shapes(local, doubtful * widths), shapes)
        slopes, bends, gains = shapes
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
