"""Trials are moved onto equalities, which hold to the digits of their own terms."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from fastde import minimize
from helpers import BOX, Spy, sphere

any_unit = pytest.mark.parametrize("unit", [1e-9, 1, 1e9])


def linear(rows, limits):
    return LinearConstraint(rows, limits, limits)


def nonlinear(rows, limits):
    return NonlinearConstraint(lambda x: np.dot(rows, x), limits, limits)


either_form = pytest.mark.parametrize("form", [linear, nonlinear])


def solve(function, box, constraints, **settings):
    result = minimize(function, box, constraints=constraints, seed=1, max_evals=1_500, **settings)
    assert result.success
    return result


def test_a_nonlinear_equality():
    spy, circle = Spy(np.sum), NonlinearConstraint(sphere, 2, 2)
    result = minimize(spy, BOX, constraints=circle, max_evals=2_000, seed=1)
    assert result.success
    np.testing.assert_allclose(result.x, -1, atol=1e-3)
    np.testing.assert_allclose([*map(sphere, spy.points)], 2, atol=4.1e-9)


@either_form
def test_variables_of_very_different_sizes(form):
    sizes = np.array([1e6, 1e-6, 1])
    box = [(0, size) for size in sizes]
    assert solve(lambda x: sphere(x / sizes - 0.5), box, form(1 / sizes, 1.5)).fun < 1e-8


def test_a_tiny_product():
    product = NonlinearConstraint(lambda x: x[0] * x[1], 1e-15, 1e-15)
    result = solve(lambda x: x[0] / 1e-6 + x[1] / 1e-9, [(1e-8, 1e-4), (1e-11, 1e-7)], product)
    assert result.fun == pytest.approx(2)
    assert result.x.prod() / 1e-15 == pytest.approx(1, abs=1e-8)


@either_form
def test_a_balance_of_traces_beside_one_of_the_bulk(form):
    balances = form([[1, 1, 1], [0, 1, 2]], [1, 6e-12])
    result = solve(lambda x: sphere(x[1:] / 1e-12 - 1), [(0, 1), (0, 1e-11), (0, 1e-11)], balances)
    assert result.fun == pytest.approx(1.8)


@any_unit
@either_form
def test_no_trial_is_lost_where_equalities_hold_variables_at_zero(form, unit):
    rows = form([[1, 1, 0, 0], [1, -2, 0, 0], [1, 1, 1, 1]], [0, 0, unit])
    result = solve(lambda x: sphere(x / unit - 1), [(-5 * unit, 5 * unit)] * 4, rows, xtol=0)
    assert result.fun == pytest.approx(2.5)
    assert result.nfev > 1_450


@any_unit
def test_rounding_inside_a_constraint_does_not_hide_its_root_at_zero(unit):
    upright = NonlinearConstraint(lambda x: np.cos(x[0] / unit + np.pi / 2), 0, 0)
    result = solve(lambda x: sphere(x / unit - 1), [(-2 * unit, 2 * unit)] * 2, upright)
    assert result.fun == pytest.approx(1)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_sizes_whose_squares_are_no_floats(unit):
    result = solve(lambda x: sphere(x / unit), [(0, 10 * unit)] * 2, linear([1, 1], unit))
    assert result.fun == pytest.approx(0.5)


@either_form
def test_a_huge_box_does_not_loosen_an_equality(form):
    result = solve(lambda x: sphere(x - 1), [(-1e15, 1e15)] * 2, form([1, 1], 1e-3))
    assert result.x.sum() == pytest.approx(1e-3, rel=1e-5)


@either_form
def test_large_coefficients_do_not_excuse_a_wrong_integer(form):
    result = solve(lambda x: x[1], [(0, 9)] * 2, form([1e10, 1], 3e10 + 5), integrality=True)
    assert result.x.tolist() == [3, 5]


@either_form
def test_integers_meet_an_equality_up_to_rounding(form):
    result = solve(np.sum, [(0, 9)] * 2, form([0.1, 0.7], 2.3), integrality=True)
    assert result.x.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("function", "value", "box"),
    [
        (sphere, -1e-20, (-1e-9, 1e-9)),
        (lambda x: float(x[0] > 0.5), 0.5, (0, 1)),
        (lambda x: np.floor(x[0]), 2.5, (-1e15, 1e15)),
    ],
    ids=["tiny", "a jump", "steps in a huge box"],
)
def test_an_impossible_equality_is_never_met(function, value, box):
    never = NonlinearConstraint(function, value, value)
    result = minimize(sphere, [box], constraints=never, x0=[sum(box) / 2], max_evals=500, seed=1)
    assert (result.success, result.nfev) == (False, 0)
