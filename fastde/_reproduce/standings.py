"""The paper's own statistics, from our runs and as it prints them."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import stats

from fastde._papers.experiments.design import Column
from fastde._report import statistics
from fastde._report.cells import ABSENT, Strong, Table
from fastde._report.tables import tally
from fastde._reproduce.findings import Findings
from fastde._settings.constraints import Array
from fastde.problems._suites import SOLVED, rules_of

_TESTS = {
    "rank-sum": ("Wilcoxon's rank-sum test", statistics.rank_sum),
    "t-test": ("a two-sided t-test", statistics.t_test),
}
_PRINTED_DIGITS = 3
FEWEST_RUNS = 4  # with fewer, the rank-sum test can never reach its level


def _published_means(findings: Findings, column: Column) -> Array:
    rows = (findings.published(column, key) for key in findings.keys)
    means = np.array([np.nan if row is None else row.mean for row in rows])
    is_competition = rules_of(findings.experiment.suite).is_competition
    return np.where(is_competition & (means < SOLVED), 0.0, means)


def _our_means(findings: Findings, column: Column) -> Array:
    if column.entry is None:
        return _published_means(findings, column)
    return findings.samples.means(findings.keys, [column.heading])[:, 0]


def _places(findings: Findings, means: Sequence[Array]) -> Array:
    """A row for each function. Beside quoted means, ours keep no more digits than those have."""
    digits = statistics.DIGITS if findings.built == findings.columns else _PRINTED_DIGITS
    rounded = [[float(f"{mean:.{digits}g}") for mean in column] for column in means]
    return np.asarray(stats.rankdata(np.transpose(rounded), axis=1))


def _our_places(findings: Findings) -> Array:
    return _places(findings, [_our_means(findings, column) for column in findings.columns])


def _outcomes(findings: Findings, column: Column) -> list[int]:
    """Of the first column against this one."""
    test = _TESTS[findings.experiment.test][1]
    return [each.outcome for each in test(findings.samples.pairs(column.heading, findings.keys))]


def _signed_rank(findings: Findings, column: Column) -> str:
    found = statistics.signed_rank(
        *(_our_means(findings, each) for each in (findings.columns[0], column))
    )
    return f"{found.plus:g} / {found.minus:g}, p = {found.p_value:.2f}"


def _against_first(findings: Findings) -> Iterator[tuple[str, str, list[str]]]:
    """A statistic's heading, its name in statistics.csv, and our cell for each other column."""
    others, analyses = findings.columns[1:], findings.experiment.analyses
    can_test = findings.part.runs >= FEWEST_RUNS
    cells = [
        tally(_outcomes(findings, each)) if each.entry and can_test else ABSENT for each in others
    ]
    yield "Wins / ties / losses", "tally", cells
    if "signed-rank" in analyses:
        yield "Signed ranks", "signed-rank", [_signed_rank(findings, each) for each in others]
    if "duncan" in analyses and len(findings.keys) > 1:
        yield "Duncan's p", "duncan", [f"{p:.3f}" for p in statistics.duncan(_our_places(findings))]


def _note(findings: Findings) -> str:
    experiment, first = findings.experiment, findings.columns[0].heading
    note = "Friedman ranks of the mean errors; lower is better. "
    if findings.built != findings.columns:
        note += "Quoted columns count in the ranks, for which all means keep three digits. "
    note += f"Wins, ties and losses are those of {first} against each column, "
    note += f"by {_TESTS[experiment.test][0]} at the level 0.05."
    if "signed-rank" in experiment.analyses:
        note += " So are the two sums of Wilcoxon's signed-rank test over the functions."
    if "duncan" in experiment.analyses and len(findings.keys) > 1:
        note += (
            " We apply Duncan's test to the ranks; the paper does not say what it applied it to."
        )
    return note


def standings(findings: Findings) -> Iterator[Table]:
    columns = findings.columns
    if len(columns) < 2:
        return
    ranks = _our_places(findings).mean(0)
    cells = {
        "Column": [each.heading + " (quoted)" * (each.entry is None) for each in columns],
        "Rank here": [(Strong if rank == ranks.min() else str)(f"{rank:.2f}") for rank in ranks],
    }
    if all(map(findings.is_published, columns)):
        places = _places(findings, [_published_means(findings, each) for each in columns])
        cells["Rank of the paper's errors"] = [f"{rank:.2f}" for rank in places.mean(0)]
    if findings.statistic(columns[0], "rank"):
        cells["Rank as printed"] = [findings.statistic(each, "rank") or ABSENT for each in columns]
    for heading, name, ours in _against_first(findings):
        cells[f"{heading} here"] = ["", *ours]
        if any(printed := [findings.statistic(each, name) for each in columns[1:]]):
            cells[f"{heading} as printed"] = ["", *(each or ABSENT for each in printed)]
    rows = [list(row) for row in zip(*cells.values(), strict=True)]
    yield Table(f"{findings.part.title}: the statistics", _note(findings), list(cells), rows)


def _conclusion(findings: Findings) -> list[str]:
    ranks, (first, *rivals) = _our_places(findings).mean(0), findings.built
    place = int(np.count_nonzero(ranks <= ranks[0]))
    if findings.part.runs < FEWEST_RUNS or not findings.part.is_whole:
        return [
            findings.part.title,
            first.heading,
            "too small a part to say",
            f"{place} of {len(ranks)}",
            "",
        ]
    unbeaten = [each.heading for each in rivals if sum(_outcomes(findings, each)) <= 0]
    tests_passed = (place == 1) + (not unbeaten)
    return [
        findings.part.title,
        first.heading,
        Strong(("does not hold", "holds in part", "holds")[tests_passed]),
        f"{place} of {len(ranks)}",
        ", ".join(unbeaten),
    ]


def conclusions(all_findings: Sequence[Findings]) -> Iterator[Table]:
    claims = [each for each in all_findings if each.experiment.claims_first_is_best]
    if rows := [_conclusion(each) for each in claims if len(each.built) > 1]:
        note = (
            "A conclusion holds if the paper's best ranks first here, and wins on more functions "
            "than it loses against each column that we ran. It holds in part if it does one of "
            "these."
        )
        header = ["Table", "The paper's best", "Conclusion", "Its place here", "It does not beat"]
        yield Table("The paper's conclusions", note, header, rows)
