"""The tables of our errors beside the published ones."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fastde._papers.experiments.design import Column
from fastde._report import statistics
from fastde._report.cells import ABSENT, Strong, Table, as_number
from fastde._report.samples import function_name
from fastde._reproduce import verdicts
from fastde._reproduce.findings import Findings
from fastde._study.cases import Key

_RESAMPLES = 10_000


def _counts(findings: Findings, column: Column) -> list[str]:
    found = {key: findings.verdict(column, key) for key in findings.keys}
    counts = [str([*found.values()].count(each)) for each in verdicts.VERDICTS]
    names = [
        " ".join(function_name(key) for key in found if found[key] == each)
        for each in (verdicts.WORSE, verdicts.BETTER)
    ]
    return counts + names


def summary(all_findings: Sequence[Findings]) -> Iterator[Table]:
    rows = [
        [findings.part.title, column.heading, *_counts(findings, column)]
        for findings in all_findings
        for column in findings.built
        if any(findings.verdict(column, key) for key in findings.keys)
    ]
    note = verdicts.RULE
    if all_findings[0].experiment.suite == "classic":
        note += f" {verdicts.RULE_FOR_TINY_MEANS}"
    header = ["Table", "Column", "Better", "Agree", "Worse", "Worse on", "Better on"]
    if rows:
        yield Table("Our errors against the published ones", note, header, rows)


def _interval(errors: np.ndarray) -> str:
    """A few runs in poor basins make the mean, so it is far from normal."""
    if len(errors) < verdicts.FEW_RUNS:
        return ABSENT
    means = np.random.default_rng(0).choice(errors, (_RESAMPLES, len(errors))).mean(1)
    return " to ".join(f"{end:.3g}" for end in np.percentile(means, [2.5, 97.5]))


def _shown_summaries(findings: Findings, column: Column) -> list[str]:
    """The mean and the deviation, and whatever else the paper gives."""
    row = findings.published(column, findings.keys[0])
    further = [
        name for name in ("best", "worst", "median") if row and not math.isnan(getattr(row, name))
    ]
    return ["mean", "std", *further]


def _row(findings: Findings, column: Column, key: Key, shown: list[str]) -> list[str]:
    errors, row = findings.samples.errors(column.heading, key), findings.published(column, key)
    ours = dict(zip(statistics.SUMMARIES, statistics.summarise(errors), strict=True))
    cells = [function_name(key)]
    for name in shown:
        cells.append(as_number(ours[name]))
        cells += [] if row is None else [as_number(getattr(row, name))]
    if "intervals" in findings.experiment.analyses:
        cells.append(_interval(errors))
    if row is not None:
        verdict = findings.verdict(column, key) or ABSENT
        cells.insert(1, verdict if verdict in (verdicts.AGREE, ABSENT) else Strong(verdict))
    return cells


def _notes(findings: Findings, columns: Sequence[Column]) -> str:
    rows = [(key, findings.published(column, key)) for column in columns for key in findings.keys]
    return " ".join(f"{function_name(key)}: {row.note}." for key, row in rows if row and row.note)


def _column_table(findings: Findings, column: Column) -> Table:
    shown, is_published = _shown_summaries(findings, column), findings.is_published(column)
    header = ["Function", "Verdict"] if is_published else ["Function"]
    for name in shown:
        header += [f"Our {name}", f"Paper's {name}"] if is_published else [f"Our {name}"]
    if "intervals" in findings.experiment.analyses:
        header.append("95 % bootstrap interval of our mean")
    rows = [_row(findings, column, key, shown) for key in findings.keys]
    title = f"{findings.part.title}: {column.heading}"
    is_detail = column != findings.columns[0] and len(rows) > 1
    return Table(title, _notes(findings, [column]), header, rows, is_detail)


def by_function(findings: Findings) -> Iterator[Table]:
    yield from (_column_table(findings, column) for column in findings.built)
    if quoted := [each for each in findings.columns if each.entry is None]:
        rows = []
        for key in findings.keys:
            published = filter(None, (findings.published(column, key) for column in quoted))
            rows.append(
                [function_name(key), *(f"{row.mean:.3g} ({row.std:.3g})" for row in published)]
            )
        note = f"The paper's mean (standard deviation). {_notes(findings, quoted)}"
        header = ["Function", *(f"{each.heading} (quoted)" for each in quoted)]
        yield Table(f"{findings.part.title}: the quoted columns", note, header, rows, True)
