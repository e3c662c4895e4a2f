"""The reproduction test, and the statistics that only the papers use."""

import math

import numpy as np
import pytest
from scipy import stats

from fastde._papers.published import Published
from fastde._report import statistics
from fastde._reproduce.verdicts import verdict


def judged(ours, published, suite="cec2014", note=""):
    errors = ours[0] + ours[1] * stats.zscore(np.arange(20.0), ddof=1)
    return verdict(
        errors, Published("x", suite, 30, 1, *published, 20, 1, "", note, *[math.nan] * 3)
    )


@pytest.mark.parametrize(
    ("ours", "published", "expected"),
    [
        ((201, 0), (200, 0), "agree"),  # rounding
        ((201.1, 0), (200, 0), "worse"),
        ((198.9, 0), (200, 0), "better"),
        # t = 2.429 is the 1 % point at 38 degrees of freedom, so the line is at 10.05 + 0.768.
        ((10.81, 1), (10, 1), "agree"),
        ((10.83, 1), (10, 1), "worse"),
        ((9.17, 1), (10, 1), "better"),
        ((10.81, 1), (10, math.nan), "agree"),
        ((10.83, 1), (10, math.nan), "worse"),
        ((0, 0), (1e-14, 1e-15), "agree"),
    ],
)
def test_the_verdict(ours, published, expected):
    assert judged(ours, published) == expected


@pytest.mark.parametrize(
    ("ours", "published", "expected"),
    [
        (1e-17, 1e-20, "agree"),
        (1e-15, 1e-20, "worse"),
        (1e-25, 1e-20, "better"),
        (1e-3, 1e-20, "worse"),
        (1e-20, 1e-3, "better"),
        (0, 0, "agree"),
        (1e-25, 0, "agree"),
        (0, 1e-39, "agree"),
        (1e-10, 0, "worse"),
    ],
)
def test_tiny_means_of_the_classic_suite_compare_by_logarithm(ours, published, expected):
    assert judged((ours, ours / 2), (published, published), "classic") == expected


def test_three_close_runs_do_not_contradict_a_wide_distribution():
    row = Published("x", "cec2014", 10, 5, 14.85, 8.42, 51, 1, "", "", *[math.nan] * 3)
    assert verdict(np.array([20.0, 20.0, 20.01]), row) == "agree"
    assert verdict(np.array([90.0, 90.0, 90.01]), row) == "worse"


def test_a_suspect_row_gets_no_verdict():
    assert judged((9, 0), (1, 0), note="SUSPECT: a slip") is None


def test_duncans_test_at_its_tabulated_ranges():
    """At the level 0.05 and 12 degrees of freedom, 2 and 3 means may span 3.081 and 3.225."""
    noise = stats.zscore(np.arange(5.0), ddof=1)[:, None] * 5**0.5
    p_values = statistics.duncan(noise + np.array([0, 3.081, 3.225]))
    assert p_values == pytest.approx([0.05, 0.05], abs=2e-4)
