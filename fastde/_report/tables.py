"""The tables of final errors, and of the settings."""

import itertools
import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import stats

from fastde._report import statistics
from fastde._report.cells import ABSENT, Strong, Table, as_mean_and_spread, as_number, as_p
from fastde._report.samples import Group, Samples, function_name
from fastde._study.contenders import FUNCTION, IMPORTED
from fastde.problems._suites import BBOB, SUITES

_MARKS = {1: "-", 0: "=", -1: "+"}  # of a variant, from the reference's outcome against it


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
    if spared := [label for label in samples.labels if samples.failed[label]]:
        counts = ", ".join(f"{samples.failed[label]:,} of {label}" for label in spared)
        notes.append(
            f"Ranks, means and tests leave out the failed runs ({counts}). That flatters a "
            "variant whose bad runs fail."
        )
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
        [*map(samples.name, samples.labels)],
        [f"{rank:.2f}" for rank in overall.ranks],
        [*map(as_p, overall.against_best)],
    ]
    if samples.failed:
        header.append("Failed runs, left out")
        columns.append([f"{samples.failed[label]:,}" for label in samples.labels])
    for group in groups if len(groups) > 1 else ():
        if keys := samples.shared(group.keys):
            header.append(group.title)
            columns.append(
                [f"{rank:.2f}" for rank in statistics.friedman(samples.means(keys)).ranks]
            )
    note = f"Friedman ranks of the mean error on {len(shared)} problems; lower is better. "
    if not math.isnan(overall.p_value):
        note += f"Friedman's test gives p = {as_p(overall.p_value)}. "
    note += "Each p against the first has Holm's correction for multiple comparisons. "
    note += f"Here and below, errors are compared to {statistics.DIGITS} significant digits."
    yield Table("Ranking", note, header, [list(row) for row in zip(*columns, strict=True)])


def tally(outcomes: list[int]) -> str:
    """Wins, ties and losses."""
    return " / ".join(str(outcomes.count(each)) for each in (1, 0, -1))


def head_to_head(samples: Samples) -> Iterator[Table]:
    rows, reference = [], samples.reference
    for group in samples.groups():
        for label in samples.labels:
            if label == reference or not (keys := samples.shared(group.keys, [reference, label])):
                continue
            by_t_test = [each.outcome for each in statistics.t_test(samples.pairs(label, keys))]
            signed = statistics.signed_rank(*samples.means(keys, [reference, label]).T)
            counts = [
                tally([samples.rank_sums(label)[key].outcome for key in keys]),
                tally(by_t_test),
            ]
            rows.append(
                [
                    samples.name(label),
                    group.title,
                    *counts,
                    f"{signed.plus:g}",
                    f"{signed.minus:g}",
                    as_p(signed.p_value),
                ]
            )
    note = (
        f"Wins / ties / losses of {reference} over the problems, by Wilcoxon's rank-sum test and "
        f"Welch's t-test at the {statistics.LEVEL:g} level. R+ and R- are Wilcoxon's signed-rank "
        f"sums over the mean errors; R+ is where {reference} is better."
    )
    header = ["Against", "Problems", "Rank-sum", "t-test", "R+", "R-", "Signed-rank p"]
    if rows:
        yield Table(f"{samples.name(reference)} against the others", note, header, rows)


def by_class(samples: Samples) -> Iterator[Table]:
    reference = samples.reference
    others = [label for label in samples.labels if label != reference]
    for suite, rules in SUITES.items():
        of_suite = [key for key in samples.keys if key.suite == suite]
        classes = {
            f"{name.capitalize()} ({len(keys)})": keys
            for name, functions in rules.classes.items()
            if (keys := [key for key in of_suite if key.function in functions])
        }
        rows = [[samples.name(label)] for label in others]
        for (row, label), keys in itertools.product(
            zip(rows, others, strict=True), classes.values()
        ):
            shared = samples.shared(keys, [reference, label])
            row.append(tally([samples.rank_sums(label)[key].outcome for key in shared]))
        note = (
            f"Wins / ties / losses of {reference} by the rank-sum test, in the organisers' classes "
            "and over all dimensions. The number of problems is in brackets."
        )
        if classes and rows:
            title = f"By class of function: {samples.suite_title(of_suite)}"
            yield Table(title, note, ["Against", *classes], rows)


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
    rows = [
        [samples.name(samples.labels[k]), f"{scores[k]:,.1f}"]
        for k in np.argsort(-scores, kind="stable")
    ]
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
                row.append(ABSENT)
                continue
            *_, mean, spread = summaries[label]
            text = as_mean_and_spread(mean, spread)
            if label != samples.reference and samples.reference in summaries:
                text += " " + _MARKS[samples.rank_sums(label)[key].outcome]
            is_best = statistics.resolved(mean) == statistics.resolved(best)
            row.append(Strong(text) if is_best and len(samples.labels) > 1 else text)
        yield row


def _p_values(samples: Samples, group: Group) -> Iterator[Table]:
    reference = samples.reference
    others = [label for label in samples.labels if label != reference]
    rows = [[function_name(key)] for key in group.keys]
    for (row, key), label in itertools.product(zip(rows, group.keys, strict=True), others):
        if not samples.shared([key], [reference, label]):
            row.append(ABSENT)
            continue
        outcome, p_value = samples.rank_sums(label)[key]
        row.append(f"{as_p(p_value)} {_MARKS[outcome]}")
    note = f"Wilcoxon's two-sided rank-sum test against {reference}, with no correction."
    header = ["Function", *map(samples.name, others)]
    if others:
        yield Table(f"p-values by function: {group.title}", note, header, rows, is_detail=True)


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
    header = ["Function", *map(samples.name, samples.labels)]
    yield Table(f"Errors: {group.title}", note, header, list(_mean_cells(samples, group)))
    yield from _p_values(samples, group)
    for label in samples.labels:
        rows = [
            [function_name(key), str(len(errors)), *map(as_number, statistics.summarise(errors))]
            for key in group.keys
            if len(errors := samples.errors(label, key))
        ]
        header = ["Function", "Runs", *map(str.capitalize, statistics.SUMMARIES)]
        if rows:
            yield Table(
                f"Best to worst run of {samples.name(label)}: {group.title}",
                "",
                header,
                rows,
                len(samples.labels) > 1,
            )


def caveats(samples: Samples) -> Iterator[str]:
    """What a reader must know of how the runs were made."""
    if imported := [*filter(samples.is_imported, samples.labels)]:
        yield f"Imported, and so neither run nor counted by fastde: {', '.join(imported)}."
    for label in samples.labels:
        counts = [run.outside for key in samples.keys for run in samples.runs.get((label, key), ())]
        if any(counts):
            yield (
                f"{label} asked for {sum(counts):,} points outside the box, in "
                f"{np.count_nonzero(counts):,} of {len(counts):,} runs. They used up budget, and "
                "none counted as a result."
            )


def _sizes_used(samples: Samples, label: str) -> str:
    by_dim = defaultdict(set)
    for key in samples.keys:
        for run in samples.runs.get((label, key), ()):
            if run.pop_size is not None:
                by_dim[key.dim].add(run.pop_size)
    shown = {dim: " or ".join(map(str, sorted(by_dim[dim]))) for dim in sorted(by_dim)}
    if len(distinct := set(shown.values())) <= 1:
        return distinct.pop() if distinct else ABSENT
    return ", ".join(f"{sizes} at D = {dim}" for dim, sizes in shown.items())


def settings(samples: Samples) -> Table:
    kinds = {FUNCTION: "a user's function", IMPORTED: "imported"}
    rows = [
        [
            each.label,
            kinds.get(each.variant, each.variant),
            _sizes_used(samples, each.label),
            ", ".join(f"{name}={value}" for name, value in each.options.items()),
        ]
        for each in samples.study.contenders.values()
    ]
    places = sorted({run.environment for run in samples.study.outcomes.values()})
    note = f"Seed {samples.study.seed}."
    firsts = {samples.study.terms[key].instance for key in samples.keys if key.suite == BBOB}
    if firsts:
        note += f" Each BBOB run has its own instance, from {' or '.join(map(str, firsts))} on."
    for place in map(json.loads, places):
        if IMPORTED in place:
            note += f" Imported from {place[IMPORTED]}."
        else:
            note += f" Run with {', '.join(f'{name} {value}' for name, value in place.items())}."
    return Table("Settings", note, ["Label", "Variant", "First population", "Options"], rows)
