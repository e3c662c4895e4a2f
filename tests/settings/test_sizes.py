"""The default population, and the limits of size and memory."""

import numpy as np
import pytest

import fastde
from fastde import Optimizer, minimize
from helpers import jitted_sphere


@pytest.mark.parametrize(("fixed", "is_integer"), [((3, 3), False), ((2.5, 3.5), True)])
def test_fixed_variables_add_no_members(fixed, is_integer):
    optimizer = Optimizer([(0, 1)] + [fixed] * 19, integrality=[False] + [is_integer] * 19)
    assert optimizer.ask().shape == (18, 20)


def test_the_default_population_fits_a_million_variables():
    box = np.tile([-1.0, 2.0], (10**6, 1))
    result = minimize(jitted_sphere, box, target=10**7, seed=1)
    assert result.success
    assert 10 <= result.nfev <= 50


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: fastde.problems.cec2014(9, dim=10**9, instance=1), "100,000"),
        (lambda: fastde.problems.classic("sphere", 10**12), "10,000,000"),
    ],
)
def test_a_problem_of_too_many_variables_is_refused(make, limit):
    with pytest.raises(ValueError, match=f"dim=.* limit of {limit}$"):
        make()


def test_a_default_shrinks_to_the_memory_and_a_given_size_is_refused(monkeypatch):
    monkeypatch.setattr("fastde._settings.sizing.memory_limit", lambda: 10**6)
    box = [(0, 1)] * 100
    assert 10 < len(Optimizer(box).ask()) < 10**6 / (3 * 8 * 100)
    with pytest.raises(ValueError, match=r"pop_size=1800 .* memory"):
        Optimizer(box, pop_size=1_800)
