"""Integer variables."""

import numpy as np
import pytest
from scipy import stats

from fastde import Optimizer, minimize
from helpers import BOX, jitted_sphere, sphere


def test_integers_are_sampled_evenly():
    first = Optimizer([(0.5, 4.2)], integrality=[True], pop_size=4_000, seed=1).ask()
    values, counts = np.unique(first, return_counts=True)
    assert values.tolist() == [1, 2, 3, 4]
    assert stats.chisquare(counts).pvalue > 0.001
    with pytest.raises(ValueError, match=r"variable 0 .* no integer"):
        minimize(sphere, [(0.2, 0.8)], integrality=[True])


def test_an_easy_integer_problem_converges():
    result = minimize(jitted_sphere, BOX, integrality=True, seed=1)
    assert ("xtol" in result.message, result.fun) == (True, 0)
