"""The experiments' data, the published figures, and the two rivals in NumPy."""

import numpy as np
import pytest
from scipy import stats

import fastde
from fastde._papers.experiments import EXPERIMENTS
from fastde._papers.experiments.design import Experiment
from fastde._papers.published import published_rows, published_statistics
from fastde._papers.rivals import krill_herd, sine_cosine
from fastde._reproduce.planning import contender_of
from fastde.problems._suites import rules_of

RERUNS = [each for each in EXPERIMENTS.values() if isinstance(each, Experiment)]


def rows_of(experiment, comparison):
    sources = [f"{experiment.paper.name} table {table}" for table in comparison.sources]
    return [row for row in published_rows() if row.source in sources]


@pytest.mark.parametrize("experiment", RERUNS, ids=lambda each: each.name)
def test_an_experiment_has_its_papers_terms(experiment):
    rules = rules_of(experiment.suite)
    for comparison in experiment.comparisons:
        labels = [contender_of(each).label for each in comparison.columns if each.entry]
        assert len(set(labels)) == len(labels)
        budget = experiment.max_evals or rules.budget(comparison.dim)
        for column in comparison.columns:
            rows = [r for r in rows_of(experiment, comparison) if r.algorithm == column.published]
            if not rows:  # only where the paper prints no errors
                assert comparison.title == "Table VII" or not comparison.sources
                continue
            assert sorted(row.function for row in rows) == [
                *(experiment.functions or rules.functions)
            ]
            terms = {(row.suite, row.dim, row.runs) for row in rows}
            assert terms == {(experiment.suite, comparison.dim, experiment.runs)}
            assert all(0 <= budget - row.max_evals <= 90 for row in rows)


def test_every_published_row_belongs_to_an_experiment():
    used = {
        (row.source, row.algorithm)
        for experiment in RERUNS
        for comparison in experiment.comparisons
        for row in rows_of(experiment, comparison)
        if row.algorithm in [column.published for column in comparison.columns]
    }
    assert {(row.source, row.algorithm) for row in published_rows()} == used


@pytest.mark.parametrize(
    ("source", "algorithm", "function", "mean"),
    [
        ("lshade-epsin table V", "lshade-epsin", 17, 2.0153e3),
        ("fitness-f table 2", "fitness-f[scale=eq10]", 13, 2.95e-2),  # its column (9)
        ("fitness-f table 3", "fitness-f[scale=eq12]", 1, 1.59e-8),  # its column (11)
        ("fitness-f table 7", "fitness-f[power=2,scale=eq9]", 17, 4.27e3),
        ("fitness-f table 9", "fitness-f[power=3,scale=eq14]", 30, 3.60e2),
        ("de-fcr table 5", "denso", 7, 15.99377),
        ("deggde table 7", "deggde[elites=archive]", 12, 2.19e4),
        ("deggde table 7", "deggde[r1_from=population]", 20, 316),
        ("rusde table 1", "rusde[archive_size=80]", 4, 19),
        ("rusde table 2", "sca", 2, 1.65e10),
        ("rusde table 3", "kh", 29, 5.53e6),
        ("rusde table 7", "kh", "six-points", 43),
    ],
)
def test_samples_read_off_the_papers(source, algorithm, function, mean):
    wanted = (source, algorithm, function)
    assert [r.mean for r in published_rows() if (r.source, r.algorithm, r.function) == wanted] == [
        mean
    ]


@pytest.mark.parametrize(("table", "dim"), [("3", 30), ("4", 50), ("5", 100)])
def test_deggdes_printed_ranks_follow_from_its_transcribed_means(table, dim):
    rows = [row for row in published_rows() if row.source == f"deggde table {table}"]
    means = {}
    for row in sorted(rows, key=lambda row: row.function):
        means.setdefault(row.algorithm, []).append(row.mean)
    printed = published_statistics("deggde table 6", dim)
    ranks = stats.rankdata([*means.values()], axis=0).mean(1)
    assert ranks == pytest.approx([float(printed[name, "rank"]) for name in means], abs=0.3)


def test_krill_move_as_if_one_after_another():
    rng, (low, high) = np.random.default_rng(0), np.array([[-1.0] * 4, [1.0] * 4])
    herd, steps, below, above = rng.uniform(-1, 1, (4, 50, 4))
    moves = krill_herd.Moves(
        rng.integers(50, size=50), rng.random((50, 4)) < 0.5, steps, below, above
    )
    expected = herd.copy()
    for i in range(50):
        x = np.where(moves.stays[i], expected[i], expected[moves.donors[i]]) + steps[i]
        expected[i] = np.where(x < low, below[i], np.where(x > high, above[i], x))
    np.testing.assert_array_equal(krill_herd.moved_in_turn(herd, moves, low, high), expected)


@pytest.mark.parametrize("rival", [krill_herd.kh, sine_cosine.sca])
def test_a_rival_spends_its_budget_in_the_box_and_beats_chance(rival):
    problem = {"func": lambda rows: ((rows - 1) ** 2).sum(1) + 1, "bounds": [(-5, 5)] * 4}
    problems = {"bowl": problem | {"batch": True, "optimum": 1}}
    results = fastde.sweep(
        rival, problems=problems, runs=3, max_evals=20_050, workers=1, progress=False
    )
    for row in results.rows(details=True):
        assert (row["nfev"], row["outside"]) == (20_050, 0)
        assert row["error"] < 0.1  # as many uniform points reach about 0.3
