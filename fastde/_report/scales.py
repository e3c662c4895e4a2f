"""The axes of a panel: where a value is drawn, and which ticks it has."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import ticker
from numpy.typing import ArrayLike

from fastde._settings.constraints import Array
from fastde.problems._suites import SOLVED

_HUGE = 1e300


class Scale(NamedTuple):
    start: float  # as drawn, and so a logarithm on such a scale
    end: float
    ticks: dict[float, str]  # by value
    floor: float | None = None  # on a logarithmic scale, smaller values are drawn here

    def drawn(self, values: ArrayLike) -> Array:
        """NaN for what is not finite."""
        values = np.asarray(values, float)
        shown = np.where(np.abs(values) < _HUGE, values, np.nan)
        return shown if self.floor is None else np.log10(np.maximum(shown, self.floor))

    def share(self, drawn: ArrayLike) -> Array:
        return np.asarray((np.asarray(drawn) - self.start) / (self.end - self.start))


def _distinct_texts(places: Sequence[float]) -> list[str]:
    for digits in range(4, 12):
        texts = [f"{x + 0.0:.{digits}g}".replace("e+0", "e").replace("e-0", "e-") for x in places]
        if len(set(texts)) == len(texts):
            break
    return texts


def _round_places(low: float, high: float, are_whole: bool) -> list[float]:
    locator = ticker.MaxNLocator(5, integer=are_whole, steps=[1, 2, 4, 5, 10])
    return [x for x in locator.tick_values(low, high) if low <= x <= high]


def linear_scale(low: float, high: float) -> Scale:
    room = 0.05 * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 1.0
    places = _round_places(low - room, high + room, are_whole=False)
    return Scale(low - room, high + room, dict(zip(places, _distinct_texts(places), strict=True)))


def scale_for(series: Sequence[Array]) -> Scale:
    """Logarithmic if the values span over two decades."""
    seen = np.concatenate([np.ravel(each) for each in series] or [np.zeros(0)])
    seen = seen[np.abs(seen) < _HUGE]
    least, most = (seen.min(), seen.max()) if len(seen) else (0.0, 0.0)
    floor = max(seen[seen > 0].min(initial=SOLVED if least <= 0 else math.inf), 1 / _HUGE)
    if least < -SOLVED or most <= 100 * floor:
        return linear_scale(least, most)
    low, high, *_ = linear_scale(math.log10(floor), math.log10(most))
    exponents = [x for x in _round_places(low, high, are_whole=True) if abs(x) < 300]
    return Scale(
        low, high, {10.0**x: f"1e{x + 0.0:g}" for x in exponents}, 10.0**low if least > 0 else floor
    )


def count_scale(largest: float) -> Scale:
    places = [0, largest / 2, largest]
    return Scale(0, 1.02 * largest, {x: ticker.EngFormatter(sep="")(x) for x in places})


def logarithmic_scale(low: float, high: float, ticks: Sequence[float] | None = None) -> Scale:
    """Of counts. By default each power of ten has a tick."""
    start, end, *_ = linear_scale(math.log10(low), math.log10(high))
    places = ticks or [10**k for k in range(math.ceil(start), math.floor(end) + 1)]
    return Scale(start, end, {x: f"{x:,}" for x in places}, 10.0**start)


SHARE_OF_BUDGET = Scale(0, 1.02, {0: "0", 0.5: "50 %", 1: "100 %"})
