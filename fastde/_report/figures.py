"""The figures with a panel for each function."""

from collections import defaultdict
from typing import Any

import numpy as np

from fastde._report import drawing, scales
from fastde._report.drawing import Grid, Panel, Picture, style_of
from fastde._report.samples import Group, Samples, function_name
from fastde._settings.constraints import Array
from fastde._study.cases import Key
from fastde._study.jobs import Outcome

_WHISKER = 1.5  # interquartile ranges
_HALF_BOX = 0.32


def _quartiles(values: Array) -> Array:
    """Along the first axis. Each is a value or the mean of two, so that inf stays inf."""
    rising, places = np.sort(values, axis=0), np.array([0.25, 0.5, 0.75]) * (len(values) - 1)
    below, above = rising[np.floor(places).astype(int)], rising[np.ceil(places).astype(int)]
    with np.errstate(all="ignore"):
        return np.asarray(below / 2 + above / 2)


def _draw_curves(samples: Samples, grid: Grid, key: Key) -> None:
    marks = np.array(samples.study.terms[key].marks)
    is_late = marks >= 0.005 * marks[-1]  # the first few errors would flatten all the rest
    shown = {label: is_late & samples.known_marks(label, key) for label in samples.present(key)}
    quartiles = {
        label: _quartiles(samples.curves(label, key)[:, at]) for label, at in shown.items()
    }
    y = scales.scale_for(list(quartiles.values()))
    panel = grid.panel(function_name(key), scales.count_scale(marks[-1]), y)
    for label in reversed(shown):
        counts, (low, median, high) = marks[shown[label]], y.drawn(quartiles[label])
        style = style_of(samples, label)
        panel.band(counts, low, high, style["color"], 0.22 if len(shown) < 6 else 0.1)
        panel.line(counts, median, style)
        if len(counts) == 1:
            panel.dots(counts, median, style["color"])


def convergence(samples: Samples, group: Group) -> Picture:
    count = len(group.keys)
    grid = Grid(samples, samples.labels, count, ("evaluations", "error"), drawing.fitted(count))
    for key in group.keys:
        _draw_curves(samples, grid, key)
    note = (
        "The median error, with a band around the middle half of the runs. On a logarithmic axis, "
        "0 is drawn at the bottom."
    )
    name = f"convergence-{group.suite}-{group.dim}"
    return Picture(name, f"Convergence: {group.title}", note, grid.finished())


def _draw_box(panel: Panel, errors: Array, y: int, colour: Any) -> None:
    values, (low, median, high) = panel.x.drawn(errors), panel.x.drawn(_quartiles(errors))
    reach, style = _WHISKER * (high - low), {"color": colour, "linestyle": "-"}
    is_inside = (low - reach <= values) & (values <= high + reach)
    first, last = values[is_inside].min(initial=low), values[is_inside].max(initial=high)
    top, bottom = y - _HALF_BOX, y + _HALF_BOX
    xs = [first, low, low, high, high, last, high, high, low, low]
    panel.line(xs, [y, y, top, top, y, y, y, bottom, bottom, y], style, width=0.9)
    panel.line(median, [top, bottom], style, width=2.2)
    panel.dots(values[~is_inside], y, colour)


def box_plots(samples: Samples, group: Group) -> Picture:
    names = [drawing.plain(samples.name(label)) for label in samples.labels]
    layout = drawing.Layout(
        width=drawing.fitted(len(group.keys)).width + 0.2,
        height=0.2 + 0.17 * len(names),
        gap=0.3,
        left=drawing.INCHES_PER_LETTER * max(map(len, names)) - 0.3,
    )
    grid = Grid(samples, [], len(group.keys), ("final error", ""), layout)
    for key in group.keys:
        errors = {label: samples.errors(label, key) for label in samples.present(key)}
        ticks: dict[float, str] = dict(enumerate(names)) if grid.is_at_first_column else {}
        x, y = scales.scale_for(list(errors.values())), scales.Scale(len(names) - 0.4, -0.6, ticks)
        panel = grid.panel(function_name(key), x, y)
        for label, each in errors.items():
            if len(values := each[~np.isnan(x.drawn(each))]):
                colour = style_of(samples, label)["color"]
                _draw_box(panel, values, samples.labels.index(label), colour)
    note = "Median, quartiles and outliers of the runs, with the best ranked variant at the top."
    return Picture(
        f"boxes-{group.suite}-{group.dim}", f"Final errors: {group.title}", note, grid.finished()
    )


def _error(run: Outcome) -> float:
    return np.inf if run.error is None or np.isnan(run.error) else run.error


def _microseconds(run: Outcome) -> float:
    return np.nan if run.seconds is None else 1e6 * run.seconds / max(run.nfev or 1, 1)


_MEASURES = {"error": ("median error", _error), "time": ("µs per evaluation", _microseconds)}


def _draw_by_dimension(
    samples: Samples, grid: Grid, title: str, points: dict[str, dict[int, float]]
) -> None:
    series = {label: np.array(list(each.values())) for label, each in points.items()}
    dims = sorted({dim for by_dim in points.values() for dim in by_dim})
    x = scales.logarithmic_scale(dims[0], dims[-1], dims)
    panel = grid.panel(title, x, scales.scale_for(list(series.values())))
    for label, by_dim in reversed(points.items()):
        xs, ys, style = (
            x.drawn(list(by_dim)),
            panel.y.drawn(series[label]),
            style_of(samples, label),
        )
        panel.line(xs, ys, style)
        panel.dots(xs, ys, style["color"])


def functions_at_several_dimensions(keys: list[Key]) -> dict[str, list[Key]]:
    by_function = defaultdict(list)
    for key in keys:
        by_function[function_name(key)].append(key)
    return {name: sized for name, sized in by_function.items() if len(sized) > 1}


def against_dimension(samples: Samples, keys: list[Key], quantity: str) -> Picture:
    """Of one suite: for each function the median "error", or "time" per evaluation."""
    by_function, (y_label, measure) = functions_at_several_dimensions(keys), _MEASURES[quantity]
    layout, names = drawing.fitted(len(by_function)), ("dimension", y_label)
    grid = Grid(samples, samples.labels, len(by_function), names, layout)
    for function, sized in by_function.items():
        points: dict[str, dict[int, float]] = defaultdict(dict)
        for key in sized:
            for label in samples.present(key):
                points[label][key.dim] = np.median([*map(measure, samples.runs[label, key])])
        _draw_by_dimension(samples, grid, function, points)
    title = f"{quantity.capitalize()} against dimension: {samples.suite_title(keys)}"
    name = f"{quantity}-by-dimension-{keys[0].suite}"
    return Picture(name, title, "Medians of the runs.", grid.finished())
