"""scipy_method, held to what SciPy's own methods do and to its rules for custom ones."""

import io

import numpy as np
import pytest
from scipy import optimize

import fastde
from helpers import BOX, assert_same, sphere


def solve(options=None, **keywords):
    options = {"seed": 1, "max_evals": 1_000} | (options or {})
    keywords = {"bounds": BOX, "options": options} | keywords
    return optimize.minimize(sphere, [3, 4], method=fastde.scipy_method, **keywords)


def test_as_a_method_of_minimize():
    seen = []
    result = optimize.minimize(
        lambda x, centre: sphere(x - centre),
        [9, 0],
        args=(1,),
        method=fastde.scipy_method,
        bounds=optimize.Bounds(-5, 5),
        constraints={"type": "ineq", "fun": lambda x: x[0] - 2},
        callback=seen.append,
        options={"variant": "jso", "maxfev": 4_000, "seed": 1},
    )
    np.testing.assert_allclose(result.x, [2, 1], atol=1e-4)
    assert (result.success, len(seen), seen[0].shape) == (True, result.nit, (2,))


@pytest.mark.parametrize("bounds", [None, (-5, 5), 5])
def test_bounds_are_required(bounds):
    with pytest.raises(ValueError, match="bounds must be"):
        solve(bounds=bounds)


@pytest.mark.parametrize(
    "bounds",
    [[(-5, 5)], np.array([[-5, 5]]), [(np.array([-5]), 5), (-5, np.array([5]))]],
    ids=["one pair", "one row", "arrays as limits"],
)
def test_bounds_in_scipys_other_forms(bounds):
    assert optimize.minimize(sphere, [3, 4], bounds=bounds).success
    assert_same(solve(bounds=bounds), solve())


@pytest.mark.parametrize(
    "callback",
    [lambda x: io.StringIO().write("step"), lambda x: x, lambda intermediate_result: [1]],
    ids=["a count", "an array", "a list"],
)
def test_what_a_callback_happens_to_return_is_ignored(callback):
    assert_same(solve(callback=callback), solve())


def raise_stop(x):
    raise StopIteration


@pytest.mark.parametrize("callback", [lambda x: True, lambda x: x[0] < 9, raise_stop])
def test_a_callback_can_stop_the_run(callback):
    result = solve(callback=callback)
    theirs = optimize.minimize(sphere, [3, 4], callback=raise_stop)
    assert (result.nit, result.success, result.status) == (1, False, theirs.status)


def test_a_callback_that_is_false_is_called():
    class Log(list):
        def __call__(self, x):
            self.append(x)

    log = Log()
    result = solve(callback=log)
    assert np.shape(log) == (result.nit, 2)


@pytest.mark.parametrize("name", ["varient", "gtol", "func"])
def test_an_unknown_option_is_ignored_with_scipys_warning(name):
    with pytest.warns(optimize.OptimizeWarning, match=f"Unknown solver options: {name}") as caught:
        assert_same(solve({name: "de"}), solve())
    assert caught[0].filename == __file__


def test_a_misspelt_option_gets_a_hint():
    with pytest.warns(optimize.OptimizeWarning, match="did you mean 'variant'"):
        solve({"varient": "de"})


@pytest.mark.parametrize("name", ["parameter_of_a_later_scipy", "workers", "tol"])
def test_none_means_left_out(name):
    assert_same(solve({name: None}), solve())


def test_an_infinite_maxfev_leaves_the_default_budget():
    assert solve({"max_evals": None, "maxfev": np.inf}).fun < 1e-12


def test_a_methods_own_tolerance_beats_tol():
    assert_same(solve({"xtol": 0}, tol=0.5), solve({"xtol": 0}))


def test_a_constraints_type_may_be_in_capitals():
    result = solve(constraints={"type": "INEQ", "fun": lambda x: x[0] - 2})
    assert result.x[0] == pytest.approx(2, abs=0.01)


def test_the_status_tells_success_from_maxiter():
    assert solve().status == 0
    result = solve({"maxiter": 3})
    assert (result.nit, result.status, result.message) == (3, 1, "Stopped by maxiter.")
