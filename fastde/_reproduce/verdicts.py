"""Whether our errors on one function agree with the published ones."""

import math

import numpy as np
from scipy import stats

from fastde._papers.published import Published
from fastde._settings.constraints import Array
from fastde.problems._suites import SOLVED

BETTER, AGREE, WORSE = VERDICTS = ("better", "agree", "worse")
_ROUNDING = 0.005
_LEVEL = 0.01
FEW_RUNS = 10  # fewer often miss the rare bad run, and so show too small a deviation
_LOGARITHM_SHARE = 0.2
_RESOLUTION = 1e-16  # of a value whose terms are about 1, and so the most that a 0 may stand for

RULE = (
    "We are worse on a function if our mean error exceeds the published one by more than 0.5 % "
    "plus 1e-8, and a one-sided Welch test on the excess gives p < 0.01. Better is the mirror "
    "image, and the rest agree. Where the paper gives no deviation, ours stands in for it. With "
    f"fewer than {FEW_RUNS} runs, ours counts as at least the paper's."
)
RULE_FOR_TINY_MEANS = (
    "If either mean is below 1e-8, they agree if their logarithms differ by at most a fifth of the "
    "published one."
)


def _by_logarithms(ours: float, theirs: float) -> str:
    if not (ours or theirs):
        return AGREE
    zero = min(max(ours, theirs), _RESOLUTION)
    ours, theirs = math.log(max(ours, 0) or zero), math.log(theirs or zero)
    if abs(ours - theirs) <= _LOGARITHM_SHARE * abs(theirs):
        return AGREE
    return WORSE if ours > theirs else BETTER


def verdict(errors: Array, row: Published) -> str | None:
    """None where the row is suspect, or where one run allows no test."""
    if row.is_suspect or len(errors) < 2:
        return None
    mean, spread = float(np.mean(errors)), float(np.std(errors, ddof=1))
    if row.suite == "classic" and min(mean, row.mean) < SOLVED:
        return _by_logarithms(max(mean, 0.0), row.mean)
    excess = abs(mean - row.mean) - (_ROUNDING * abs(row.mean) + SOLVED)
    if excess <= 0:
        return AGREE
    if len(errors) < FEW_RUNS:
        spread = float(np.fmax(spread, row.std))
    theirs = (0.0, spread if math.isnan(row.std) else row.std, row.runs)
    if spread or theirs[1]:
        test = stats.ttest_ind_from_stats(
            excess, spread, len(errors), *theirs, equal_var=False, alternative="greater"
        )
        if not test.pvalue < _LEVEL:
            return AGREE
    return WORSE if mean > row.mean else BETTER
