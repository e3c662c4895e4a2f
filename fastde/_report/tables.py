"""The report's tables, as plain text in cells."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

from fastde._report import statistics
from fastde._report.samples import Group, Samples, function_name

_ABSENT = "n/a"
_MARKS = {1: "-", 0: "=", -1: "+"}  # of a variant, from the reference's outcome against it


class Strong(str):
    """A cell to show in bold."""


class Table(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]
    is_detail: bool = False


def _number(value: float) -> str:
    return _ABSENT if math.isnan(value) else f"{value:.3e}" if value else "0"


def _p(value: float) -> str:
    return _ABSENT if math.isnan(value) else f"{value:.3g}"


def completeness(samples: Samples) -> list[str]:
    """Sentences for the top of the report; none if every planned run has finished."""
    study = samples.study
    planned, finished = sum(study.planned.values()), sum(map(len, samples.runs.values()))
    failures = Counter(run.failure for run in study.outcomes.values() if run.failure is not None)
    notes = []
    if finished < planned:
        notes.append(
            f"This study is incomplete: {finished:,} of {planned:,} planned runs have finished, "
            f"{planned - len(study.outcomes):,} are missing and {failures.total():,} failed."
        )
    notes += [f"{count:,} failed with: {text}" for text, count in failures.most_common(3)]
    if idle := [label for label in study.contenders if label not in samples.labels]:
        notes.append(f"Left out, with no finished run: {', '.join(idle)}.")
    if (shared := len(samples.shared(samples.keys))) < len(study.terms):
        notes.append(
            f"The ranking uses only the {shared} of {len(study.terms)} problems on which every "
            "ranked variant has a run."
        )
    return notes


def ranking(samples: Samples) -> Iterator[Table]:
    if not (shared := samples.shared(samples.keys)):
        return
    overall, groups = statistics.friedman(samples.means(shared)), samples.groups()
    header = ["Variant", "Mean rank", "p against the first"]
    columns = [
        samples.labels,
        [f"{rank:.2f}" for rank in overall.ranks],
        [*map(_p, overall.against_best)],
    ]
    for group in groups if len(groups) > 1 else ():
        if keys := samples.shared(group.keys):
            header.append(group.title)
            columns.append(
                [f"{rank:.2f}" for rank in statistics.friedman(samples.means(keys)).ranks]
            )
    note = f"Friedman ranks of the mean error on {len(shared)} problems; lower is better. "
    if not math.isnan(overall.p_value):
        note += f"Friedman's test gives p = {_p(overall.p_value)}. "
    note += "Each p against the first has Holm's correction for multiple comparisons. "
    note += f"Here and below, errors are compared to {statistics.DIGITS} significant digits."
    yield Table("Ranking", note, header, [list(row) for row in zip(*columns, strict=True)])


def head_to_head(samples: Samples) -> Iterator[Table]:
    rows, reference = [], samples.reference
    for group in samples.groups():
        for label in samples.labels:
            if label == reference or not (keys := samples.shared(group.keys, [reference, label])):
                continue
            pairs = [(samples.errors(reference, key), samples.errors(label, key)) for key in keys]
            tallies = [
                statistics.tally(test, pairs) for test in (statistics.rank_sum, statistics.t_test)
            ]
            signed = statistics.signed_rank(*samples.means(keys, [reference, label]).T)
            counts = [" / ".join(map(str, tally)) for tally in tallies]
            rows.append(
                [
                    label,
                    group.title,
                    *counts,
                    f"{signed.plus:g}",
                    f"{signed.minus:g}",
                    _p(signed.p_value),
                ]
            )
    note = (
        f"Wins / ties / losses of {reference} over the problems, by Wilcoxon's rank-sum test and "
        f"Welch's t-test at the {statistics.LEVEL:g} level. R+ and R- are Wilcoxon's signed-rank "
        f"sums over the mean errors; R+ is where {reference} is better."
    )
    header = ["Against", "Problems", "Rank-sum", "t-test", "R+", "R-", "Signed-rank p"]
    if rows:
        yield Table(f"{reference} against the others", note, header, rows)


def score_2022(samples: Samples) -> Iterator[Table]:
    keys = [key for key in samples.shared(samples.keys) if key.suite == "cec2022"]
    scores = np.zeros(len(samples.labels))
    for key in keys:
        runs = [samples.runs[label, key] for label in samples.labels]
        budget = samples.study.terms[key].max_evals
        # Solved runs go first, by evaluations; the others follow, by error.
        merit = [
            run.solved_at - budget - 1 if run.solved_at else run.error
            for each in runs
            for run in each
        ]
        ranks = stats.rankdata(-np.nan_to_num(np.array(merit, float), nan=np.inf))
        parts = np.split(ranks, np.cumsum([len(each) for each in runs])[:-1])
        scores += [part.sum() - len(part) * (len(part) + 1) / 2 for part in parts]
    note = "All runs of a problem are ranked, solved ones by their evaluations. Higher is better."
    rows = [[samples.labels[k], f"{scores[k]:,.1f}"] for k in np.argsort(-scores, kind="stable")]
    if keys and len(rows) > 1:
        yield Table("CEC 2022 score", note, ["Variant", "Score"], rows)


def _mean_cells(samples: Samples, group: Group) -> Iterator[list[str]]:
    for key in group.keys:
        errors = {label: samples.errors(label, key) for label in samples.labels}
        summaries = {
            label: statistics.summarise(each) for label, each in errors.items() if len(each)
        }
        best, row = min(summary[3] for summary in summaries.values()), [function_name(key)]
        for label in samples.labels:
            if label not in summaries:
                row.append(_ABSENT)
                continue
            *_, mean, spread = summaries[label]
            text = f"{_number(mean)} ({_number(spread)})"
            if label != samples.reference and samples.reference in summaries:
                text += " " + _MARKS[statistics.rank_sum(errors[samples.reference], errors[label])]
            is_best = statistics.resolved(mean) == statistics.resolved(best)
            row.append(Strong(text) if is_best and len(samples.labels) > 1 else text)
        yield row


def errors_of(samples: Samples, group: Group) -> Iterator[Table]:
    budgets = sorted({samples.study.terms[key].max_evals for key in group.keys})
    note = f"Mean (standard deviation) after {' or '.join(f'{n:,}' for n in budgets)} evaluations."
    if any(samples.study.terms[key].optimum is None for key in group.keys):
        note += " Where the optimum is unknown, the error is the value itself."
    if len(samples.labels) > 1:
        note += (
            f" The best mean is bold. By the rank-sum test, + is better than {samples.reference}, "
            "- is worse, and = is a tie."
        )
    header = ["Function", *samples.labels]
    yield Table(f"Errors: {group.title}", note, header, list(_mean_cells(samples, group)))
    for label in samples.labels:
        rows = [
            [function_name(key), str(len(errors)), *map(_number, statistics.summarise(errors))]
            for key in group.keys
            if len(errors := samples.errors(label, key))
        ]
        header = ["Function", "Runs", *map(str.capitalize, statistics.SUMMARIES)]
        if rows:
            yield Table(f"{label}: {group.title}", "", header, rows, len(samples.labels) > 1)


def settings(samples: Samples) -> Table:
    rows = [
        [
            each.label,
            each.variant,
            str(each.pop_size or "default"),
            ", ".join(f"{name}={value}" for name, value in each.options.items()),
        ]
        for each in samples.study.contenders.values()
    ]
    places = sorted({run.environment for run in samples.study.outcomes.values()})
    note = f"Seed {samples.study.seed}."
    for place in map(json.loads, places):
        note += f" Run with {', '.join(f'{name} {value}' for name, value in place.items())}."
    return Table("Settings", note, ["Label", "Variant", "Population", "Options"], rows)


def all_tables(samples: Samples) -> list[Table]:
    by_group = [table for group in samples.groups() for table in errors_of(samples, group)]
    return [*ranking(samples), *head_to_head(samples), *score_2022(samples), *by_group]
