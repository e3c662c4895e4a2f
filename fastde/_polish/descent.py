"""Local descents from a point, each in the scales that the objective has where it begins."""

import contextlib
import math

import numpy as np

from fastde._polish.constrained import descend_under_constraints
from fastde._polish.in_box import descend_in_box
from fastde._polish.interior import centre
from fastde._polish.local import Best, Local
from fastde._polish.scales import Scales, measure_scales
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


def descend_from_inside(settings: Settings, best: Best) -> None:
    """Start again from the middle of the region, since walls can hold a point in a poor corner."""
    if not len(settings.free_variables):
        return
    ranges = np.ptp(settings.box[settings.free_variables], axis=1)
    with np.errstate(all="ignore"):
        x = centre(Local(settings, best, ranges, ranges))
    if x is not None:
        with contextlib.suppress(Enough):
            descend(settings, Best(x, best.evaluate(x), best.evaluate))
