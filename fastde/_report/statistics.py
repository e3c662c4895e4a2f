"""The tests that the papers use. Smaller errors are better throughout."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from fastde._settings.constraints import Array

LEVEL = 0.05
DIGITS = 10
SUMMARIES = ("best", "worst", "median", "mean", "std")


def resolved(errors: ArrayLike) -> Array:
    """Rounded for comparison, so that runs which end in the same local minimum tie."""
    rounded = [float(f"{error:.{DIGITS}g}") for error in np.ravel(errors)]
    return np.reshape(rounded, np.shape(errors))


def summarise(errors: Array) -> list[float]:
    """The standard deviation is the sample's, and NaN for a single run."""
    with np.errstate(all="ignore"):
        spread = errors.std(ddof=1) if len(errors) > 1 else np.nan
        return [errors.min(), errors.max(), float(np.median(errors)), errors.mean(), spread]


def rank_sum(ours: Array, theirs: Array) -> int:
    """Wilcoxon's two-sided rank-sum test: 1 if ours are better, -1 if worse, 0 for a tie."""
    ours, theirs = resolved(ours), resolved(theirs)
    if len(np.unique([*ours, *theirs])) == 1:
        return 0
    test = stats.mannwhitneyu(ours, theirs)
    return int(np.sign(len(ours) * len(theirs) / 2 - test.statistic)) if test.pvalue < LEVEL else 0


def t_test(ours: Array, theirs: Array) -> int:
    """Welch's two-sided test, with the outcomes of `rank_sum`."""
    ours, theirs = resolved(ours), resolved(theirs)
    if len(np.unique([*ours, *theirs])) == 1:  # samples of two sizes may differ in their means
        return 0
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):  # of equal values
        test = stats.ttest_ind(ours, theirs, equal_var=False)
    return -int(np.sign(test.statistic)) if test.pvalue < LEVEL else 0


def tally(test: Callable[[Array, Array], int], pairs: list[tuple[Array, Array]]) -> tuple[int, ...]:
    """Wins, ties and losses."""
    outcomes = [test(*pair) for pair in pairs]
    return tuple(map(outcomes.count, (1, 0, -1)))


class SignedRank(NamedTuple):
    plus: float  # the rank sum of the problems on which ours is better
    minus: float
    p_value: float


def signed_rank(ours: Array, theirs: Array) -> SignedRank:
    """Wilcoxon's two-sided signed-rank test over problems. Those with equal means drop out."""
    differ = resolved(ours) != resolved(theirs)
    gaps = np.nan_to_num(theirs[differ] - ours[differ])
    if not len(gaps):
        return SignedRank(0.0, 0.0, 1.0)
    ranks = stats.rankdata(np.abs(gaps))
    signed = np.copysign(ranks, gaps)
    return SignedRank(ranks[gaps > 0].sum(), ranks[gaps < 0].sum(), stats.wilcoxon(signed).pvalue)


def holm(p_values: Array) -> Array:
    """Adjusted for being several, by Holm's step-down method."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


class Friedman(NamedTuple):
    ranks: Array
    p_value: float  # NaN for fewer than three variants, or a single problem
    against_best: Array  # Holm-adjusted p-values; NaN for the best itself


def friedman(means: Array) -> Friedman:
    """`means` has a row per problem and a column per variant."""
    (problems, variants), table = means.shape, stats.rankdata(resolved(means), axis=1)
    ranks, p_value = table.mean(0), np.nan
    if variants > 2 and problems > 1:
        p_value = stats.friedmanchisquare(*table.T).pvalue if np.ptp(table) else 1.0
    others, adjusted = np.arange(variants) != ranks.argmin(), np.full(variants, np.nan)
    z = (ranks[others] - ranks.min()) / np.sqrt(variants * (variants + 1) / (6 * problems))
    adjusted[others] = holm(2 * stats.norm.sf(z))
    return Friedman(ranks, float(p_value), adjusted)
