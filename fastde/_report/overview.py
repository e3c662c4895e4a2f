"""The figures that say which variant is best, and when."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fastde._report import drawing, scales, statistics
from fastde._report.drawing import Grid, Picture, style_of
from fastde._report.runtimes import share_reached
from fastde._report.samples import Samples
from fastde._report.standings import ranks_on_the_way
from fastde._study.cases import Key
from fastde.problems._suites import BBOB

_AXIS, _LINE, _BAR = 6.0, 0.22, 0.09  # inches: the length of the ranks' axis, and two spacings


def _draw_name(panel: Any, rank: float, end: float, depth: float, text: str, colour: Any) -> None:
    panel.plot([rank, rank, end], [0, depth, depth], color=colour, linewidth=1.3, clip_on=False)
    side = {"ha": "right" if end < rank else "left", "va": "center"}
    panel.text(end, depth, f" {text} ", fontsize=9, **side)


def critical_difference(samples: Samples) -> Iterator[Picture]:
    shared, count = samples.shared(samples.keys), len(samples.labels)
    if count < 2 or not shared:
        return
    ranks = statistics.friedman(samples.means(shared)).ranks
    difference = statistics.critical_difference(count, len(shared))
    bars = statistics.cliques(ranks, difference)
    names = [drawing.plain(samples.name(label)) for label in samples.labels]
    side = 0.9 + drawing.INCHES_PER_LETTER * max(map(len, names))
    first_line, on_the_left = _BAR * len(bars) + 0.25, (count + 1) // 2
    width, depth = _AXIS + 2 * side, first_line + _LINE * on_the_left
    figure = Figure((width, depth + 0.55))
    panel = figure.add_axes((side / width, 0, _AXIS / width, depth / (depth + 0.55)))
    panel.set(xlim=(1, count), ylim=(depth, 0), yticks=[], xlabel="mean rank")
    panel.set_xticks(range(1, count + 1, 1 + count // 25))
    panel.spines[["left", "right", "bottom"]].set_visible(False)
    panel.xaxis.tick_top()
    panel.xaxis.set_label_position("top")
    overhang = 0.03 * (count - 1)
    for k, (label, rank) in enumerate(zip(samples.labels, ranks, strict=True)):
        end, line = (1 - overhang, k) if k < on_the_left else (count + overhang, count - 1 - k)
        text, colour = f"{names[k]} ({rank:.2f})", style_of(samples, label)["color"]
        _draw_name(panel, rank, end, first_line + _LINE * line, text, colour)
    for k, (first, last) in enumerate(bars, start=1):
        bar: dict[str, Any] = {
            "color": "black",
            "linewidth": 3,
            "solid_capstyle": "round",
            "clip_on": False,
        }
        panel.plot(ranks[[first, last]], [_BAR * k + 0.03] * 2, **bar)
    note = (
        "Further left is better. A black bar joins variants that Nemenyi's test cannot tell apart "
        f"at the {statistics.LEVEL:g} level, since their mean ranks differ by less than the "
        f"critical difference of {difference:.2f}."
    )
    yield Picture("critical-difference", "Ranking", note, figure)


def _layout(count: int) -> drawing.Layout:
    width = {1: 7.5, 2: 5.0}.get(count, 3.8)
    return drawing.Layout(columns=3, width=width, height=2.9, has_grid=True)


def _comparable(samples: Samples) -> tuple[dict[str, list[Key]], list[str]]:
    """By title, each group's problems that all have run; and the variants with curves there."""
    shared = {group.title: samples.shared(group.keys) for group in samples.groups()}
    groups = {title: keys for title, keys in shared.items() if keys}
    return groups, samples.with_curves(samples.shared(samples.keys)) if groups else []


def _targets_note(samples: Samples) -> str:
    terms, notes = [samples.study.terms[key] for key in samples.keys], []
    if any(each.key.suite == BBOB for each in terms):
        notes.append("On BBOB they are 51 errors from 1e2 to 1e-8.")
    if any(each.key.suite.startswith("cec") and each.tolerance for each in terms):
        notes.append("On CEC they are 61 errors from 1e4 to 1e-8.")
    if any(each.tolerance is None for each in terms):
        notes.append(
            "Without a competition's rules, they close the gap between a typical first value and "
            "the study's best in 41 steps, over eight decades."
        )
    return " ".join(notes)


def targets_reached(samples: Samples) -> Iterator[Picture]:
    groups, labels = _comparable(samples)
    if not labels:
        return
    names = ("evaluations", "share of the targets reached")
    grid = Grid(samples, labels, len(groups), names, _layout(len(groups)))
    for title, keys in groups.items():
        counts, shares = share_reached(samples, keys, labels)
        is_late = counts >= counts[-1] / 1_000
        x = scales.logarithmic_scale(counts[is_late][0], counts[-1])
        panel = grid.panel(title, x, scales.linear_scale(0, np.nanmax(shares) or 1.0))
        for label, share in reversed(list(zip(labels, shares, strict=True))):
            is_shown = is_late & ~np.isnan(share)
            panel.line(x.drawn(counts[is_shown]), share[is_shown], style_of(samples, label), 1.4)
    note = (
        "The empirical distribution (ECDF) of the evaluations that runs take to reach their "
        f"targets; higher is better. {_targets_note(samples)}"
    )
    yield Picture("targets-reached", "Targets reached against evaluations", note, grid.finished())


def ranks_over_the_budget(samples: Samples) -> Iterator[Picture]:
    groups, labels = _comparable(samples)
    if len(labels) < 2:
        return
    names = ("share of the budget spent", "mean rank")
    grid = Grid(samples, labels, len(groups), names, _layout(len(groups)))
    places = range(1, len(labels) + 1, 1 + len(labels) // 13)
    y = scales.Scale(len(labels) + 0.1, 0.9, {place: str(place) for place in places})
    for title, keys in groups.items():
        panel = grid.panel(title, scales.SHARE_OF_BUDGET, y)
        shares, ranks = ranks_on_the_way(samples, keys, labels)
        for label, row in reversed(list(zip(labels, ranks, strict=True))):
            panel.line(shares, row, style_of(samples, label), 1.4)
    note = (
        "Friedman ranks of the mean error so far; the best is at the top. Most variants pace "
        "themselves to the budget, so to compare them on a smaller one, sweep with that budget."
    )
    yield Picture("ranks-over-the-budget", "Ranks on the way", note, grid.finished())
