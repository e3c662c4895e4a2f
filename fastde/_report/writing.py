"""Putting a report together."""

import functools
import html
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from fastde._report import pages, runtime_tables, tables
from fastde._report.cells import Table
from fastde._report.files import check_folder, write_file
from fastde._report.pages import Image, Section
from fastde._report.quoted import NONE_FITS, quoted_tables
from fastde._report.samples import Samples
from fastde._running.progress import progress_bar
from fastde._settings.checks import import_extra
from fastde._study.store import Study

_SUFFIXES = (".html", ".htm", ".md", ".tex")
_OVERVIEW, _COMPARISONS, _ERRORS, _FIGURES, _SETTINGS = _SECTIONS = (
    "Overview", "Comparisons", "Errors", "Figures", "Settings",
)  # fmt: skip


class Wishes(NamedTuple):
    reference: str | None
    published: bool
    figures: str | os.PathLike[str] | None
    figure_format: str
    progress: bool


class _Step(NamedTuple):
    section: str
    cost: int  # roughly, in panels
    make: Callable[[], Any]  # gives a picture, or an iterator of pictures or tables


def _step(section: str, cost: int, make: Callable[..., Any], *arguments: Any) -> _Step:
    return _Step(section, cost, functools.partial(make, *arguments))


def _table_steps(samples: Samples) -> Iterator[_Step]:
    yield _step(_OVERVIEW, 1, tables.ranking, samples)
    yield _step(_COMPARISONS, len(samples.keys), tables.head_to_head, samples)
    for make in (tables.by_class, runtime_tables.success_rates, tables.score_2022):
        yield _step(_COMPARISONS, 1, make, samples)
    for group in samples.groups():
        for of_group in (tables.errors_of, runtime_tables.running_times):
            yield _step(_ERRORS, 1, of_group, samples, group)


def _figure_steps(samples: Samples) -> Iterator[_Step]:
    import_extra("matplotlib", "report")
    from fastde._report import figures, overview, trace_figures

    groups = samples.groups()
    yield _step(_OVERVIEW, 3, overview.critical_difference, samples)
    for make in (overview.targets_reached, overview.ranks_over_the_budget):
        yield _step(_OVERVIEW, 4 * len(groups), make, samples)
    for draw in (figures.convergence, figures.box_plots):
        yield from (_step(_FIGURES, len(group.keys), draw, samples, group) for group in groups)
    for suite in dict.fromkeys(group.suite for group in groups):
        keys = [key for key in samples.keys if key.suite == suite]
        if count := len(figures.functions_at_several_dimensions(keys)):
            for quantity in ("error", "time"):
                yield _step(_FIGURES, count, figures.against_dimension, samples, keys, quantity)
    for group in [each for each in groups if trace_figures.traced_labels(samples, each.keys)]:
        count = len(group.keys)
        yield _step(_FIGURES, count, trace_figures.summary, samples, group)
        for quantity in ("scale", "crossover") if count > 1 else ():
            yield _step(_FIGURES, count, trace_figures.by_function, samples, group, quantity)


def as_part(made: Any, wishes: Wishes, has_page: bool) -> Table | Image:
    if isinstance(made, Table):
        return made
    png = made.rendered("png") if has_page or wishes.figure_format == "png" else b""
    if wishes.figures is not None:
        kind = wishes.figure_format
        path = Path(wishes.figures, f"{made.name}.{kind}")
        write_file(path, png if kind == "png" else made.rendered(kind))
    return Image(made.title, made.note, png)


def _made_sections(samples: Samples, wishes: Wishes, has_page: bool) -> dict[str, Section]:
    steps = list(_table_steps(samples))
    if has_page or wishes.figures is not None:
        steps += _figure_steps(samples)
    sections: dict[str, Section] = {name: [] for name in _SECTIONS}
    with closing(progress_bar(sum(step.cost for step in steps), is_shown=wishes.progress)) as bar:
        for step in steps:
            made = step.make()
            for each in made if isinstance(made, Iterator) else [made]:
                sections[step.section].append(as_part(each, wishes, has_page))
            bar.update(step.cost)
    return sections


def checked_paths(given: Sequence[str | os.PathLike[str]]) -> list[Path]:
    paths = [*map(Path, given)]
    for path in [each for each in paths if each.suffix.lower() not in _SUFFIXES]:
        raise ValueError(f"a report's file must end in .html, .md or .tex, and {path} does not")
    for path in paths:
        check_folder(path.parent)
    return paths


def has_page(paths: Sequence[Path]) -> bool:
    return any(".htm" in path.suffix.lower() for path in paths)


def write_documents(
    paths: Sequence[Path], title: str, warnings: Sequence[str], sections: dict[str, Section]
) -> None:
    all_tables = [part for parts in sections.values() for part in parts if isinstance(part, Table)]
    for path in paths:
        as_text = {".md": pages.as_markdown, ".tex": pages.as_latex}.get(path.suffix.lower())
        if as_text is None:
            write_file(path, pages.as_html(title, warnings, sections))
        else:
            write_file(path, as_text(title, warnings, all_tables))


def write_report(
    study: Study, name: str | None, given: Sequence[str | os.PathLike[str]], wishes: Wishes
) -> list[str]:
    """Returns the warnings that stand at its top."""
    paths = checked_paths(given)
    if wishes.figure_format not in ("png", "pdf"):
        raise ValueError(f"figure_format must be 'png' or 'pdf', not {wishes.figure_format!r}")
    samples = Samples(study, wishes.reference)
    sections = _made_sections(samples, wishes, has_page(paths))
    warnings = [*tables.completeness(samples), *tables.caveats(samples)]
    if wishes.published:
        quoted = list(quoted_tables(samples))
        sections[_ERRORS] += quoted
        warnings += [] if quoted else [NONE_FITS]
    sections[_SETTINGS].append(tables.settings(samples))
    title = "fastde study" + (f": {name}" if name else "")
    write_documents(paths, title, warnings, sections)
    return warnings


def summary_as_html(study: Study, heading: str) -> str:
    """For a notebook."""
    samples = Samples(study)
    notes = [heading, *tables.completeness(samples), *tables.caveats(samples)]
    parts = [f"<p>{html.escape(note)}</p>" for note in notes]
    parts += map(pages.html_grid, tables.ranking(samples))
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
