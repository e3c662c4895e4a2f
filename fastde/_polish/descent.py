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


def _descend_in_stages(settings: Settings, best: Best) -> Scales | None:
    used = None
    while math.isfinite(best.value):
        start = best.as_start()
        scales = measure_scales(settings, start)
        if used is not None and not _differ(scales, used):
            return scales
        if settings.constraints is None:
            descend_in_box(Local(settings, start, scales.units, scales.lengths), scales.slopes)
        else:
            descend_under_constraints(Local(settings, start, scales.lengths, scales.lengths))
        if not best.value < start.value:
            return scales
        used = scales
    return None


def descend(settings: Settings, best: Best) -> Scales | None:
    """Improve `best` until that fails, and give the scales there; or until Enough is raised."""
    if len(settings.free_variables):
        with contextlib.suppress(Enough), np.errstate(all="ignore"):
            return _descend_in_stages(settings, best)
    return None


def _across_the_box(settings: Settings, best: Best) -> Local:
    ranges = np.ptp(settings.box[settings.free_variables], axis=1)
    return Local(settings, best.as_start(), ranges, ranges)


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
        if (u := region.restored(start, region.tangent(start))) is not None:
            local.value(u)


def slopes_at(settings: Settings, best: Best, scales: Scales) -> Array:
    """The gradient in a plain box. As in SciPy, it is NaN for a variable that cannot move."""
    slopes = np.full(settings.dim, np.nan)
    with contextlib.suppress(Enough), np.errstate(all="ignore"):
        local = Local(settings, best.as_start(), scales.lengths, scales.lengths)
        along_u = gradient_in_box(local, np.zeros(len(local.low)), local.start_value)
        slopes[settings.free_variables] = along_u / scales.lengths
    return slopes
