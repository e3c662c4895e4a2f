"""Putting an experiment's page together."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from fastde._papers.experiments.design import Experiment, Timing
from fastde._papers.published import published_statistics
from fastde._report import tables
from fastde._report.cells import Table
from fastde._report.complexity import complexity_table
from fastde._report.pages import Remark, Section
from fastde._report.samples import function_name
from fastde._report.writing import Wishes, as_part, has_page, write_documents
from fastde._reproduce import agreement, standings
from fastde._reproduce.findings import Findings
from fastde._reproduce.planning import Choices, Part, check_dims, contender_of
from fastde._study.contenders import read_contender
from fastde.problems._suites import rules_of


def caveats(experiment: Experiment, parts: Sequence[Part]) -> Iterator[str]:
    """What was run, where that is not what the paper ran."""
    runs, dims = parts[0].runs, sorted({part.comparison.dim for part in parts})
    if runs != experiment.runs:
        effect = " Fewer runs miss real differences." if runs < experiment.runs else ""
        yield f"Runs for each function: {runs} here, and {experiment.runs} in the paper.{effect}"
    if runs < standings.FEWEST_RUNS:
        yield f"A verdict needs 2 runs, and a test between columns {standings.FEWEST_RUNS}."
    if len(dims) < len({each.dim for each in experiment.comparisons}):
        yield f"This is only D = {', '.join(map(str, dims))}."
    if not all(part.is_whole for part in parts):
        functions = " ".join(function_name(case.terms.key) for case in parts[0].cases)
        columns = {column.heading: None for part in parts for column in part.comparison.columns}
        yield (
            f"This is only {', '.join(columns)} on {functions}, so the statistics that the paper "
            "prints are left out."
        )


def _set_up(all_findings: Sequence[Findings]) -> Table:
    rows = [
        [
            findings.part.title,
            column.heading,
            contender_of(column).label if column.entry else "quoted",
        ]
        for findings in all_findings
        for column in findings.columns
    ]
    note = "Each column's variant and options, in the form that a sweep takes. "
    if any(callable(column.entry) for each in all_findings for column in each.columns):
        note += "The exceptions are kh and sca, which are NumPy functions of this command. "
    note += tables.settings(all_findings[0].samples).note
    return Table("The set-ups", note, ["Table", "Column", "Entry"], rows)


def _pictures(experiment: Experiment, all_findings: Sequence[Findings]) -> Iterator[Any]:
    from fastde._report import figures
    from fastde._reproduce import scale_figures

    if experiment.shows_scale:
        yield scale_figures.over_the_generations(all_findings[0])
    if experiment.shows_maps:
        yield from scale_figures.maps_and_histograms()
    for number, findings in enumerate(all_findings, 1):
        (group,) = findings.samples.groups()
        for draw in (figures.convergence, figures.box_plots):
            picture = draw(findings.samples, group._replace(title=findings.part.title))
            yield picture._replace(name=f"{number}-{picture.name}")


def _title(experiment: Experiment | Timing) -> str:
    return f"fastde reproduce {experiment.name}"


def _source(experiment: Experiment | Timing) -> str:
    return Remark(f"{experiment.covers} of {experiment.paper.citation}")


def write_page(
    experiment: Experiment, all_findings: Sequence[Findings], paths: Sequence[Path], wishes: Wishes
) -> list[Table]:
    """Returns the tables of verdicts."""
    verdicts = [*standings.conclusions(all_findings), *agreement.summary(all_findings)]
    is_drawn = has_page(paths) or wishes.figures is not None
    pictures = _pictures(experiment, all_findings) if is_drawn else ()
    sections: dict[str, Section] = {
        "Verdicts": [*verdicts],
        "Statistics": [table for each in all_findings for table in standings.standings(each)],
        "Errors": [table for each in all_findings for table in agreement.by_function(each)],
        "Figures": [as_part(picture, wishes, has_page(paths)) for picture in pictures],
        "Set-up": [_set_up(all_findings)],
    }
    warnings = caveats(experiment, [each.part for each in all_findings])
    notes = [_source(experiment), *map(Remark, experiment.notes), *warnings]
    write_documents(paths, _title(experiment), notes, sections)
    return verdicts


def write_timing_page(timing: Timing, choices: Choices, paths: Sequence[Path]) -> list[Table]:
    check_dims(timing.name, choices.dims, [dim for dim in rules_of(timing.suite).dims if dim])
    contenders = [read_contender(timing.variant)]
    ours = complexity_table(contenders, timing.suite, choices.dims, choices.data_dir)
    rows = []
    for label, dim, *cells in ours.rows:
        printed = published_statistics(f"{timing.paper.name} table {timing.statistics}", int(dim))
        rows.append([f"{dim}, here", *cells])
        rows.append(
            [f"{dim}, paper", *(printed[label, name] for name in ("T0", "T1", "T2", "ratio"))]
        )
    note = (
        f"{ours.note} The paper's times are from MATLAB on another machine, so they get no verdict."
    )
    table = Table(ours.title, note, ours.header[1:], rows)
    write_documents(paths, _title(timing), [_source(timing)], {"Times": [table]})
    return [table]
