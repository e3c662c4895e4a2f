"""What minimize and Optimizer accept, and how they refuse the rest."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import fastde
from fastde import Optimizer, minimize
from helpers import BOX, assert_same, jitted_sphere, sphere


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(0, 1), (0, np.inf)], "variable 1 .* finite"),
        ([(None, 1)], "variable 0 .* finite"),
        ([(0, 1), (0, 1), (np.nan, 1)], "variable 2 .* finite"),
        ([(0, 1), (2, 1)], "variable 1 .* low must not exceed high"),
        ([(-1.7e308, 1.7e308)], "variable 0 .* rescale"),
        ([], "empty"),
        (None, "pair for each variable"),
        ([0, 1], r"shape \(D, 2\)"),
        ([(0, 1), (2,)], "pair for each variable"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(ValueError, match=message):
        minimize(sphere, bounds)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variant": "lshade_epsin"}, "did you mean 'lshade-epsin'"),
        ({"options": {"localsearch": False}}, "did you mean 'local_search'"),
        ({"options": {"p_best": 7}}, "'p_best' must be a number from 0 to 1"),
        ({"variant": "fitness-f", "options": {"power": 2}}, "'power' needs a scale"),
        ({"max_evals": 0}, "max_evals"),
        ({"max_evals": 10.5}, "max_evals"),
        ({"max_time": -1}, "max_time"),
        ({"variant": "auto[restarts=false]"}, "options="),
        ({"options": {"pop_size": 10}}, "argument of its own"),
        ({"target": np.nan}, "target"),
        ({"xtol": -1}, "xtol"),
        ({"seed": -1}, "seed"),
        ({"seed": "one"}, "seed"),
        ({"workers": 0}, "workers"),
        ({"callback": 3}, "callback"),
        ({"x0": [0, 6]}, "variable 1, outside"),
        ({"x0": [0]}, "x0 must have shape"),
        ({"x0": np.zeros((9, 2)), "pop_size": 8}, "more than pop_size"),
        ({"x0": [0.5, 0], "integrality": [1, 0]}, "integer variable 0"),
        ({"integrality": [1, 0, 1]}, "each of the 2 variables"),
        ({"constraints": {"type": "eq"}}, "LinearConstraint"),
        ({"constraints": LinearConstraint([[1, 1, 1]], 0, 1)}, "2 columns"),
        ({"constraints": NonlinearConstraint(sphere, 1, 0)}, "lb must not exceed ub"),
        ({"constraints": NonlinearConstraint(lambda x: None, 0, 1)}, "returned None"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0] * 3, 1)}, "returned 2 values"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        minimize(sphere, BOX, **settings)


def test_forms_of_bounds_and_seeds():
    expected = minimize(jitted_sphere, BOX, seed=3)
    assert isinstance(expected, OptimizeResult)
    for bounds in (np.array(BOX), Bounds([-5, -5], 5), zip([-5, -5], [5, 5], strict=True)):
        assert_same(minimize(jitted_sphere, bounds, seed=np.int8(3)), expected)
    for make in (np.random.SeedSequence, np.random.default_rng):
        assert_same(*(minimize(jitted_sphere, BOX, seed=make(3)) for _ in range(2)))


@pytest.mark.parametrize(
    ("dim", "budget", "size"),
    [(30, None, 540), (30, 6_000, 108), (2, 20, 10), (400, None, 1_800), (400, 125_000, 900)],
)
def test_the_default_population(dim, budget, size):
    assert Optimizer([(0, 1)] * dim, max_evals=budget).ask().shape == (size, dim)


def test_with_time_as_the_budget_the_schedule_follows_the_clock():
    result = minimize(fastde.problems.classic("rastrigin"), max_time=0.3, xtol=0)
    assert len(result.population) < 540 / 2
