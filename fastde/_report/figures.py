"""The report's figures. Only this module needs matplotlib."""

import io
import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fastde._report.samples import Group, Samples, as_worst, function_name
from fastde._settings.constraints import Array
from fastde._study.cases import Key
from fastde.problems._suites import SOLVED

_COLUMNS = 5
_PANEL = (2.7, 2.1)  # inches
_LONGEST_LABEL = 40


class Picture(NamedTuple):
    name: str
    title: str
    note: str
    figure: Figure

    def rendered(self, kind: str) -> bytes:
        image = io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.figure.savefig(image, format=kind, dpi=120)
        return image.getvalue()


def _plain(text: str) -> str:
    """On one line, and never read as a formula."""
    text = " ".join(text.split())
    text = text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 16]}…{text[-15:]}"
    return text.replace("$", r"\$")


def _style(samples: Samples, label: str) -> dict[str, Any]:
    round_number, colour = divmod(samples.labels.index(label), 10)
    return {
        "color": colormaps["tab10"](colour),
        "linestyle": ("-", "--", ":", "-.")[round_number % 4],
    }


def _panels(
    samples: Samples, titles: list[str], x_label: str, y_label: str
) -> tuple[Figure, list[Any]]:
    """A grid, under a legend that numbers the variants."""
    columns = min(len(titles), _COLUMNS)
    rows, zoom = math.ceil(len(titles) / columns), max(1.0, 3 / columns) ** 0.8
    names = [_plain(f"{k}: {label}") for k, label in enumerate(samples.labels, start=1)]
    width = columns * _PANEL[0] * zoom + 0.5
    per_line = max(1, int(width / (0.8 + 0.085 * max(map(len, names)))))
    height = rows * _PANEL[1] * zoom + 0.5 + 0.25 * math.ceil(len(names) / per_line)
    figure = Figure((width, height), layout="constrained")
    handles = [Line2D([], [], linewidth=2.5, **_style(samples, label)) for label in samples.labels]
    figure.legend(handles, names, loc="outside upper center", ncols=per_line, frameon=False)
    figure.supxlabel(x_label, fontsize=10)
    figure.supylabel(y_label, fontsize=10)
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(titles))]
    for panel, title in zip(panels, titles, strict=True):
        panel.set_title(_plain(title), fontsize=10)
        panel.tick_params(labelsize=8, which="both")
        panel.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _drawable(panel: Any, series: list[Array]) -> list[Array]:
    """Choose the scale. On a logarithmic one, errors of 0 are drawn at a floor."""
    series = [np.where(np.abs(each) < 1e300, each, np.nan) for each in series]
    seen = np.concatenate(series)
    seen = seen[~np.isnan(seen)]
    if not len(seen) or seen.min() < -SOLVED or seen.max() <= 100 * max(seen.min(), 0):
        panel.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 5))
        return series
    panel.set_yscale("log")
    panel.yaxis.set_minor_locator(ticker.NullLocator())
    return [np.maximum(each, seen[seen > 0].min(initial=SOLVED)) for each in series]


def _present(samples: Samples, key: Key) -> list[str]:
    return [label for label in samples.labels if (label, key) in samples.runs]


def convergence(samples: Samples, group: Group) -> Picture:
    figure, panels = _panels(
        samples, [*map(function_name, group.keys)], "evaluations", "median error"
    )
    for panel, key in zip(panels, group.keys, strict=True):
        labels, marks = _present(samples, key), np.array(samples.study.terms[key].marks)
        shown = marks >= 0.005 * marks[-1]  # the first few errors would flatten all the rest
        curves = [np.array([run.curve for run in samples.runs[label, key]]) for label in labels]
        medians = _drawable(panel, [np.median(as_worst(each), axis=0)[shown] for each in curves])
        for label, median in reversed(list(zip(labels, medians, strict=True))):
            panel.plot(marks[shown], median, linewidth=1.3, **_style(samples, label))
        panel.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    note = "The median error of the runs. On a logarithmic axis, 0 is drawn at the bottom."
    return Picture(
        f"convergence-{group.suite}-{group.dim}", f"Convergence: {group.title}", note, figure
    )


def box_plots(samples: Samples, group: Group) -> Picture:
    figure, panels = _panels(samples, [*map(function_name, group.keys)], "variant", "final error")
    for panel, key in zip(panels, group.keys, strict=True):
        labels = _present(samples, key)
        drawn = _drawable(panel, [samples.errors(label, key) for label in labels])
        for label, errors in zip(labels, drawn, strict=True):
            line = {"color": _style(samples, label)["color"]}
            panel.boxplot(
                errors[~np.isnan(errors)],
                positions=[samples.labels.index(label) + 1],
                widths=0.65,
                manage_ticks=False,
                flierprops={"markersize": 2.5, "markeredgecolor": line["color"]},
                medianprops=line | {"linewidth": 2},
                **dict.fromkeys(("boxprops", "whiskerprops", "capprops"), line),
            )
        count = len(samples.labels)
        panel.set(xlim=(0.4, count + 0.6), xticks=range(1, count + 1, math.ceil(count / 12)))
    note = "Median, quartiles and outliers of the runs. The numbers are those of the legend."
    return Picture(f"boxes-{group.suite}-{group.dim}", f"Final errors: {group.title}", note, figure)


def _draw_by_dimension(samples: Samples, panel: Any, points: dict[str, dict[int, float]]) -> None:
    drawn = _drawable(panel, [np.array(list(each.values())) for each in points.values()])
    for (label, by_dim), values in zip(points.items(), drawn, strict=True):
        panel.plot(list(by_dim), values, marker="o", markersize=3, **_style(samples, label))
    dims = sorted({dim for by_dim in points.values() for dim in by_dim})
    panel.set_xscale("log")
    panel.set_xticks(dims, map(str, dims))
    panel.xaxis.set_minor_locator(ticker.NullLocator())


def against_dimension(samples: Samples, keys: list[Key]) -> Iterator[Picture]:
    """Of one suite: for each function the median error, and the median time per evaluation."""
    by_function = defaultdict(list)
    for key in keys:
        by_function[function_name(key)].append(key)
    measures = {
        "error": ("median error", lambda run: np.inf if np.isnan(run.error) else run.error),
        "time": ("microseconds per evaluation", lambda run: 1e6 * run.seconds / max(run.nfev, 1)),
    }
    for name, (y_label, measure) in measures.items():
        figure, panels = _panels(samples, list(by_function), "dimension", y_label)
        for panel, sized in zip(panels, by_function.values(), strict=True):
            points: dict[str, dict[int, float]] = defaultdict(dict)
            for key in sized:
                for label in _present(samples, key):
                    points[label][key.dim] = np.median([*map(measure, samples.runs[label, key])])
            _draw_by_dimension(samples, panel, points)
        title = f"{name.capitalize()} against dimension: {samples.suite_title(keys)}"
        yield Picture(f"{name}-by-dimension-{keys[0].suite}", title, "Medians of the runs.", figure)


def all_pictures(samples: Samples) -> Iterator[Picture]:
    groups = samples.groups()
    yield from (convergence(samples, group) for group in groups)
    yield from (box_plots(samples, group) for group in groups)
    for suite in dict.fromkeys(group.suite for group in groups):
        yield from against_dimension(samples, [key for key in samples.keys if key.suite == suite])
