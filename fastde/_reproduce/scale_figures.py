"""The papers' figures of the scale factor F. The variants' own kernels supply the numbers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fastde._optimizer import Optimizer
from fastde._papers.experiments.design import Column
from fastde._report.drawing import Picture
from fastde._report.samples import function_name
from fastde._reproduce.findings import Findings
from fastde._reproduce.planning import contender_of
from fastde._settings.constraints import Array
from fastde._study.cases import Case
from fastde_kernels.state.run import TRIALS

_DOTS_PER_GENERATION = 3
_SAMPLE = 1_000
_POWERS = ("1", "1/2", "2", "1/3", "3")
_PANELS_PER_ROW = 3


def _panels(count: int, per_row: int, height: float) -> tuple[Figure, list[Any]]:
    rows = -(-count // per_row)
    figure = Figure((11, height * rows + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, min(count, per_row), k + 1) for k in range(count)]


def _scales_of_a_run(column: Column, case: Case) -> Array:
    """Rows of a generation's number, and the F of its first few trials."""
    contender, rows = contender_of(column), []
    optimizer = Optimizer(
        case.domain.box,
        variant=contender.variant,
        options=contender.options,
        max_evals=case.terms.max_evals,
        xtol=0,
        seed=0,
    )
    while not optimizer.done:
        points, state = optimizer.ask(), optimizer._search.state
        if state.batch.kind == TRIALS:
            rows.append([state.generation + 1, *state.plan.scale[:_DOTS_PER_GENERATION]])
        optimizer.tell(case.func(points))
    return np.array(rows)


def over_the_generations(findings: Findings) -> Picture:
    case = findings.part.cases[len(findings.part.cases) // 3]  # past the unimodal ones
    figure, panels = _panels(len(findings.built), _PANELS_PER_ROW, 2.8)
    for axes, column in zip(panels, findings.built, strict=True):
        rows = _scales_of_a_run(column, case)
        axes.plot(rows[:, 0], rows[:, 1:], ".", color="C0", markersize=1.5)
        axes.set(title=column.heading, xlabel="generation", ylabel="F", ylim=(-0.02, 1.02))
    note = (
        f"The F of {_DOTS_PER_GENERATION} trials in each generation of one run, on "
        f"{function_name(case.terms.key)} at D = {case.terms.key.dim}. Generations get shorter as "
        "the population shrinks."
    )
    return Picture("scale-by-generation", "F over the generations", note, figure)


def _scales_for(values: Array, **options: Any) -> Array:
    """What fitness-f gives the members of a population with these values."""
    optimizer = Optimizer(
        [(0, 1)], variant="fitness-f", options=options, pop_size=len(values), seed=0
    )
    optimizer.ask()
    optimizer.tell(values)
    optimizer.ask()
    return optimizer._search.state.plan.scale[: len(values)].copy()


def _histograms(name: str, title: str, note: str, samples: dict[str, Array]) -> Picture:
    figure, panels = _panels(len(samples), len(samples), 2.5)
    for axes, (heading, scales) in zip(panels, samples.items(), strict=True):
        axes.hist(scales, np.linspace(0, 1, 21))
        axes.set(title=heading, xlabel="F")
    panels[0].set_ylabel("trials")
    return Picture(name, title, f"{note} The {_SAMPLE:,} members' values are uniform.", figure)


def maps_and_histograms() -> Iterator[Picture]:
    shares = np.linspace(0, 1, _SAMPLE)
    mapped = {f"power {power}": _scales_for(shares, scale="eq9", power=power) for power in _POWERS}
    figure = Figure((6, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel="$F_0$", ylabel="F")
    for heading, scales in mapped.items():
        axes.plot(shares, scales, label=heading)
    axes.legend(frameon=False)
    yield Picture("maps", "Figure 1: the maps of F", "The five cases of equation 15.", figure)
    yield _histograms("mapped", "Figure 2: F under each map", "From equation 9.", mapped)
    combined = {
        "equation 16": _scales_for(shares, scale="eq16"),
        "equation 16, shift -0.2": _scales_for(shares, scale="eq16", shift=-0.2),
        "equation 19": _scales_for(shares),
    }
    note = "The paper shows the first. Its equation 19 squares that, in place of a shift."
    yield _histograms("combined", "Figure 6: the combined F", note, combined)
