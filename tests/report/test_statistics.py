"""The statistics, on cases small enough to work out on paper."""

import numpy as np
import pytest
from scipy import stats

from fastde._report import statistics

LOW, HIGH = np.arange(8.0), np.arange(8.0) + 20


def test_summaries():
    assert statistics.summarise(np.array([1.0, 9.0, 2.0])) == pytest.approx([1, 9, 2, 4, 19**0.5])


def rank_sum(ours, theirs):
    return statistics.rank_sum([(ours, theirs)])[0].outcome


def t_test(ours, theirs):
    return statistics.t_test([(ours, theirs)])[0].outcome


@pytest.mark.parametrize("test", [rank_sum, t_test])
def test_wins_ties_and_losses(test):
    zeros = np.zeros(8)
    pairs = [
        (LOW, HIGH),
        (zeros, zeros + 1),
        (LOW, LOW + 0.5),
        (zeros, zeros),
        (zeros[:1], zeros[:1]),
        (HIGH, LOW),
    ]
    assert [test(*pair) for pair in pairs] == [1, 1, 0, 0, 0, -1]
    assert sorted(test(*pair) for pair in pairs) == [-1, 0, 0, 0, 1, 1]


def test_signed_ranks():
    outcome = statistics.signed_rank(np.zeros(6), np.array([0, -1, 2, 3, 4, np.inf]))
    assert outcome == pytest.approx((2 + 3 + 4 + 5, 1, 2 * 2 / 2**5))


def test_errors_that_differ_only_by_rounding_tie():
    ours, theirs = 315.244102185568 + LOW * 1e-13, 315.244102185568 + HIGH * 1e-13
    assert rank_sum(ours, theirs) == t_test(ours[:7], theirs) == 0
    assert statistics.signed_rank(ours, theirs) == (0, 0, 1)
    assert statistics.friedman(np.column_stack([ours, theirs])).ranks.tolist() == [1.5, 1.5]
    assert rank_sum(ours, theirs + 1e-6) == 1


def test_holm():
    np.testing.assert_allclose(statistics.holm(np.array([0.04, 0.01, 0.03])), [0.06, 0.03, 0.06])


def test_friedman():
    outcome = statistics.friedman(np.array([[1, 5, 9]] * 5 + [[5, 1, 9]], float))
    ranks = np.array([7, 11, 18]) / 6
    np.testing.assert_allclose(outcome.ranks, ranks)
    assert outcome.p_value == pytest.approx(stats.chi2.sf(6 * (ranks @ ranks - 12), 2))
    unadjusted = 2 * stats.norm.sf((ranks[1:] - ranks[0]) * 3**0.5)
    np.testing.assert_allclose(outcome.against_best, [np.nan, *(unadjusted * [1, 2])])


def test_the_critical_difference_of_demsars_example():
    """J. Demšar, JMLR 7, 2006, section 3.2.2: four classifiers on 14 data sets."""
    assert statistics.critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)
    ranks = np.array([1.0, 1.5, 2.2, 2.4, 5.0])
    assert statistics.cliques(ranks, 1.25) == [(0, 2), (1, 3)]


def test_many_problems_at_once_get_scipys_p_values():
    random = np.random.default_rng(0)
    sizes = [(5, 5), (5, 5), (30, 30), (30, 30), (30, 12), (3, 30)]
    pairs = [
        (random.random(a).round(k + 1), random.random(b).round(k + 1))
        for k, (a, b) in enumerate(sizes)
    ]
    welch = lambda *pair: stats.ttest_ind(*pair, equal_var=False)
    for ours, theirs in ((statistics.rank_sum, stats.mannwhitneyu), (statistics.t_test, welch)):
        expected = [theirs(*pair).pvalue for pair in pairs]
        assert [verdict.p_value for verdict in ours(pairs)] == pytest.approx(expected)
