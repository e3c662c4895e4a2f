"""Local descents from a point, each in the scales that the objective has where it begins."""

import contextlib
import math

import numpy as np

from fastde._polish.constrained import descend_under_constraints
from fastde._polish.gradients import gradient_in_box
from fastde._polish.in_box import descend_in_box
from fastde._polish.interior import centre
from fastde._polish.local import Best, Local
from fastde._polish.region import Region
from fastde._polish.scales import Scales, measure_scales
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings

_MOST_EVALS_PER_DIM = 1_000
_OTHER_SCALE = 10.0  # a length that changes by this factor is worth another descent


class Enough(Exception):
    """The budget or the time is spent, or the target reached."""


def most_evaluations(dim: int) -> int:
    return _MOST_EVALS_PER_DIM * (dim + 1)


def _differ(a: Scales, b: Scales) -> bool:
    return bool(np.abs(np.log(a.lengths / b.lengths)).max() > math.log(_OTHER_SCALE))


def _descend_in_stages(settings: Settings, best: Best) -> None:
    used = None
    while math.isfinite(value := best.value):
        scales = measure_scales(settings, best)
        if used is not None and not _differ(scales, used):
            return
        if settings.constraints is None:
            descend_in_box(Local(settings, best, scales.units, scales.lengths))
        else:
            descend_under_constraints(Local(settings, best, scales.lengths, scales.lengths))
        if not best.value < value:
            return
        used = scales


def descend(settings: Settings, best: Best) -> None:
    """Improve `best`, until that fails or its evaluation raises Enough."""
    if len(settings.free_variables):
        with contextlib.suppress(Enough), np.errstate(all="ignore"):
            _descend_in_stages(settings, best)


def _across_the_box(settings: Settings, best: Best) -> Local:
    ranges = np.ptp(settings.box[settings.free_variables], axis=1)
    return Local(settings, best, ranges, ranges)


def descend_from_inside(settings: Settings, best: Best) -> None:
    """Start again from the middle of the region, since walls can hold a point in a poor corner."""
    if not len(settings.free_variables):
        return
    with np.errstate(all="ignore"):
        x = centre(_across_the_box(settings, best))
    if x is not None:
        with contextlib.suppress(Enough):
            descend(settings, Best(x, best.evaluate(x), best.evaluate))


def step_inside(settings: Settings, best: Best) -> None:
    """Move an infeasible `best` into the region, if a way there can be found."""
    if not len(settings.free_variables):
        return
    with np.errstate(all="ignore"):
        local = _across_the_box(settings, best)
        region = Region(local)
        start = np.zeros(len(local.low))
        u = region.restored(start, region.tangent(start))
    if u is not None:
        best.evaluate(local.point(u))


def slopes_at(settings: Settings, best: Best) -> Array:
    """The gradient in a plain box. As in SciPy, it is NaN for a variable that cannot move."""
    slopes = np.full(settings.dim, np.nan)
    here = Best(best.x, best.value, best.evaluate)
    with contextlib.suppress(Enough), np.errstate(all="ignore"):
        lengths = measure_scales(settings, here).lengths
        local = Local(settings, here, lengths, lengths)
        along_u = gradient_in_box(local, np.zeros(len(lengths)), local.start_value)
        slopes[settings.free_variables] = along_u / lengths
    return slopes
