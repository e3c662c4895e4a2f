"""What the variants did in a study's traced runs."""

import numpy as np

from fastde._report import drawing, scales
from fastde._report.drawing import Grid, Picture, style_of
from fastde._report.one_trace import TITLES
from fastde._report.samples import Group, Samples, function_name
from fastde._settings.constraints import Array
from fastde._study.cases import Key
from fastde_kernels.state.trace import COLUMNS, NFEV

_SHARES = np.linspace(0, 1, 101)  # of the budget
_QUANTITIES = ("scale", "crossover", "success_rate", "diversity", "pop_size")


def traced_labels(samples: Samples, keys: list[Key]) -> list[str]:
    return [
        label
        for label in samples.labels
        if any(run.trace is not None for key in keys for run in samples.runs.get((label, key), ()))
    ]


def _course(samples: Samples, label: str, keys: list[Key], quantity: str) -> Array:
    """The median at each share of the budget, of the runs that were still going."""
    courses = []
    for key in keys:
        for run in samples.runs.get((label, key), ()):
            if run.trace is None:
                continue
            values = run.trace[:, COLUMNS.index(quantity)]
            if (is_known := ~np.isnan(values)).any():
                shares = run.trace[is_known, NFEV] / samples.study.terms[key].max_evals
                course = np.interp(_SHARES, shares, values[is_known])
                courses.append(np.where(shares[-1] + _SHARES[1] >= _SHARES, course, np.nan))
    if not courses:
        return np.full(len(_SHARES), np.nan)
    return np.asarray(np.ma.median(np.ma.masked_invalid(courses), axis=0).filled(np.nan))


def _draw(samples: Samples, grid: Grid, title: str, keys: list[Key], quantity: str) -> None:
    courses = {
        label: _course(samples, label, keys, quantity) for label in traced_labels(samples, keys)
    }
    if quantity in ("scale", "crossover", "success_rate"):
        y = scales.linear_scale(0, np.nanmax([1, *np.ravel(list(courses.values()))]))
    else:
        y = scales.scale_for(list(courses.values()))
    panel = grid.panel(title, scales.SHARE_OF_BUDGET, y)
    for label, course in reversed(courses.items()):
        panel.line(_SHARES, y.drawn(course), style_of(samples, label))


def summary(samples: Samples, group: Group) -> Picture:
    names, layout = (
        ("share of the budget spent", ""),
        drawing.Layout(columns=3, width=3.2, height=2),
    )
    grid = Grid(samples, traced_labels(samples, group.keys), len(_QUANTITIES), names, layout)
    for quantity in _QUANTITIES:
        _draw(samples, grid, TITLES[quantity], group.keys, quantity)
    note = "Medians over all functions, of the traced runs that had not yet ended."
    return Picture(
        f"traces-{group.suite}-{group.dim}", f"Traces: {group.title}", note, grid.finished()
    )


def by_function(samples: Samples, group: Group, quantity: str) -> Picture:
    count, names = len(group.keys), ("share of the budget spent", TITLES[quantity])
    grid = Grid(samples, traced_labels(samples, group.keys), count, names, drawing.fitted(count))
    for key in group.keys:
        _draw(samples, grid, function_name(key), [key], quantity)
    title = f"The {TITLES[quantity]} by function: {group.title}"
    note = "Medians of the traced runs that had not yet ended."
    return Picture(f"{quantity}-{group.suite}-{group.dim}", title, note, grid.finished())
