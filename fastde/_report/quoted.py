"""The papers' own figures, beside a study's."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from fastde._papers.published import Published, published_rows
from fastde._report import statistics
from fastde._report.cells import ABSENT, Table, as_mean_and_spread, as_number
from fastde._report.samples import Group, Samples, function_name
from fastde._study.cases import Key

NONE_FITS = (
    "No published figures fit this study. They are for the official CEC 2014 and CEC 2017 problems "
    "and the classic suite, at the papers' dimensions and budgets."
)


def _is_alike(budget: int, published: int) -> bool:
    """A paper may round its budget to whole generations."""
    return math.isclose(budget, published, rel_tol=1e-3)


def _columns(
    samples: Samples, group: Group, rows: Sequence[Published]
) -> dict[str, dict[Key, str]]:
    """Of the same problems and budget. A paper's other settings need a variant so labelled."""
    columns: dict[str, dict[Key, str]] = defaultdict(dict)
    for row in rows:
        key = Key(row.suite, row.function, row.dim)
        terms = samples.study.terms[key] if key in group.keys else None
        is_wanted = "[" not in row.algorithm or row.algorithm in samples.labels
        # The DE\FCr paper ran F9 in another box than the suite's.
        is_wanted &= (row.suite, row.function) != ("classic", 9)
        is_wanted &= not row.is_suspect
        if is_wanted and terms and not terms.instance and _is_alike(terms.max_evals, row.max_evals):
            paper = row.source.partition(" table ")[0]
            spread = "" if math.isnan(row.std) else f" ({as_number(row.std)})"
            columns[f"{row.algorithm}, quoted from {paper}"][key] = as_number(row.mean) + spread
    return columns


def _ours(samples: Samples, label: str, key: Key) -> str:
    if not len(errors := samples.errors(label, key)):
        return ABSENT
    *_, mean, spread = statistics.summarise(errors)
    return as_mean_and_spread(mean, spread)


def quoted_tables(samples: Samples) -> Iterator[Table]:
    published = published_rows()
    for group in samples.groups():
        if not (columns := _columns(samples, group, published)):
            continue
        rows = [
            [function_name(key)]
            + [_ours(samples, label, key) for label in samples.labels]
            + [column.get(key, ABSENT) for column in columns.values()]
            for key in group.keys
        ]
        note = (
            "Mean (standard deviation) of the error. A quoted column is from the paper that "
            "introduces the variant named last, and counts in no rank or test."
        )
        header = ["Function", *map(samples.name, samples.labels), *columns]
        yield Table(f"Beside the published errors: {group.title}", note, header, rows)
