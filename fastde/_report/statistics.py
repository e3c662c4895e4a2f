"""The tests that the papers use. Smaller errors are better throughout."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from fastde._settings.constraints import Array

LEVEL = 0.05
DIGITS = 10
_MOST_FOR_AN_EXACT_TEST = 8  # runs, in SciPy's rank-sum test
SUMMARIES = ("best", "worst", "median", "mean", "std")


def resolved(errors: ArrayLike) -> Array:
    """Rounded for comparison, so that runs which end in the same local minimum tie."""
    rounded = [float(f"{error:.{DIGITS}g}") for error in np.ravel(errors).tolist()]
    return np.reshape(rounded, np.shape(errors))


def summarise(errors: Array) -> list[float]:
    """The standard deviation is the sample's, and NaN for a single run."""
    with np.errstate(all="ignore"):
        spread = errors.std(ddof=1) if len(errors) > 1 else np.nan
        return [errors.min(), errors.max(), float(np.median(errors)), errors.mean(), spread]


class Verdict(NamedTuple):
    outcome: int  # 1 if ours are better, -1 if worse, 0 for a tie
    p_value: float


Pairs = Sequence[tuple[Array, Array]]  # for each problem, our errors and theirs
# From a row of errors for each problem, to the p-values and by how much ours are better.
_Test = Callable[[Array, Array], tuple[Array, Array]]


def _verdicts(test: _Test, pairs: Pairs) -> list[Verdict]:
    """One call of SciPy serves many problems, unless few runs let it choose a method for each."""
    verdicts, batches = [Verdict(0, 1.0)] * len(pairs), defaultdict(list)
    for number, pair in enumerate(pairs):
        ours, theirs = map(resolved, pair)
        if len(np.unique(np.append(ours, theirs))) > 1:
            is_few = min(len(ours), len(theirs)) <= _MOST_FOR_AN_EXACT_TEST
            batches[len(ours), len(theirs), is_few * number].append((number, ours, theirs))
    for batch in batches.values():
        numbers, ours, theirs = map(np.array, zip(*batch, strict=True))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # of equal values
            p_values, leads = test(ours, theirs)
        for number, p_value, lead in zip(numbers, p_values, leads, strict=True):
            verdicts[number] = Verdict(int(np.sign(lead)) if p_value < LEVEL else 0, float(p_value))
    return verdicts


def rank_sum(pairs: Pairs) -> list[Verdict]:
    """Wilcoxon's two-sided rank-sum test."""

    def test(ours: Array, theirs: Array) -> tuple[Array, Array]:
        result = stats.mannwhitneyu(ours, theirs, axis=1)
        return result.pvalue, ours.shape[1] * theirs.shape[1] / 2 - result.statistic

    return _verdicts(test, pairs)


def t_test(pairs: Pairs) -> list[Verdict]:
    """Welch's two-sided test."""

    def test(ours: Array, theirs: Array) -> tuple[Array, Array]:
        result = stats.ttest_ind(ours, theirs, axis=1, equal_var=False)
        return result.pvalue, -result.statistic

    return _verdicts(test, pairs)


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


def critical_difference(variants: int, problems: int) -> float:
    """Nemenyi's: two mean ranks that are further apart differ at LEVEL."""
    q = stats.studentized_range.ppf(1 - LEVEL, variants, np.inf)
    return float(q * np.sqrt(variants * (variants + 1) / (12 * problems)))


def duncan(table: Array) -> Array:
    """Duncan's multiple range test: the p-values of the first column's mean against the others'."""
    (rows, columns), means = table.shape, table.mean(0)
    error = np.sqrt(table.var(0, ddof=1).mean() / rows)
    p_values = np.ones(columns - 1)
    for k, mean in enumerate(means[1:]):
        low, high = sorted((means[0], mean))
        if low < high:
            span = np.count_nonzero((low <= means) & (means <= high))
            q = (high - low) / max(error, 1e-9)
            within = stats.studentized_range.cdf(q, span, columns * (rows - 1))
            p_values[k] = 1 - within ** (1 / (span - 1))
    return p_values


def cliques(ranks: Array, difference: float) -> list[tuple[int, int]]:
    """The first and last of each longest stretch of rising ranks that spans less than that."""
    lasts = np.searchsorted(ranks, ranks + difference) - 1
    return [
        (first, int(last))
        for first, last in enumerate(lasts)
        if last > first and (first == 0 or last > lasts[first - 1])
    ]
