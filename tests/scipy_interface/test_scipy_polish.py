"""The drop-in's default polish, held to what SciPy's achieves."""

import numpy as np
import pytest
from scipy import optimize

from constrained import DESIGNS
from fastde import differential_evolution
from helpers import BOX, Spy, sphere


def polished(design, x):
    spy = Spy(design.func)
    start = {"init": np.tile(x, (5, 1)), "maxiter": 0}
    result = differential_evolution(spy, design.bounds, constraints=design.constraints, **start)
    return result, np.array(spy.points)


@pytest.mark.parametrize("seed", [111121332, 1, 2])
def test_it_reaches_the_digits_that_scipys_tests_ask_for(seed):
    """SciPy's test_L2, whose seed in 1.18 is the first here."""
    g09 = DESIGNS["g09"]
    result = differential_evolution(g09.func, g09.bounds, constraints=g09.constraints, rng=seed)
    best = (2.330499, 1.951372, -0.4775414, 4.365726, -0.6244870, 1.038131, 1.594227)
    np.testing.assert_allclose(result.x, best, atol=1e-5)


@pytest.mark.parametrize(
    "corner",
    [
        [1, 1, 1, 0, 1, 1, 1, 1, 1, 1, 3, 3, 1],
        [0.375, 1, 1, 1, 1, 1, 1, 1, 1, 3, 3, 3, 1],
        [0, 1, 1, 1, 1, 1, 1, 1, 1, 0, 3, 3, 1],
    ],
)
def test_it_frees_a_point_from_a_poor_corner(corner):
    g01 = DESIGNS["g01"]
    limits = {"bounds": g01.bounds, "constraints": g01.constraints}
    assert optimize.minimize(g01.func, corner, method="SLSQP", **limits).fun > g01.best + 1
    result, points = polished(g01, corner)
    assert result.fun == pytest.approx(g01.best)
    assert (points @ g01.constraints.A.T <= g01.constraints.ub + 1e-14).all()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_it_finds_a_region_that_the_search_missed(unit):
    dot = optimize.NonlinearConstraint(lambda x: sphere(x / unit - (3, 4)), -np.inf, 1e-4)
    spy = Spy(lambda x: sphere(x / unit))
    with pytest.warns(UserWarning, match="found no feasible point"):
        result = differential_evolution(
            spy, np.multiply(BOX, unit), constraints=dot, maxiter=1, rng=1
        )
    assert (result.fun, result.maxcv) == (pytest.approx(4.99**2), 0)
    assert max(map(dot.fun, spy.points)) <= 1e-4


def test_the_result_has_the_gradient():
    bounds = [(1, 5), (-5, 5), (2, 2)]
    result = differential_evolution(sphere, bounds, maxiter=2, rng=1)
    np.testing.assert_allclose(result.jac, [2, 0, np.nan], atol=1e-4)
