"""What minimize and Optimizer accept, and how they refuse the rest."""

import decimal

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import fastde
from fastde import Optimizer, minimize
from helpers import BOX, Spy, assert_same, jitted_sphere, sphere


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


RETURNS = [lambda x: x[:1] ** 2, lambda x: np.float32(x[0] ** 2), lambda x: int(9 * abs(x[0]))]


@pytest.mark.parametrize("wrap", [lambda function: function, numba.njit], ids=["python", "jitted"])
class TestReturnedValues:
    @pytest.mark.parametrize("function", RETURNS)
    def test_accepted(self, wrap, function):
        result = minimize(wrap(function), BOX, seed=1)
        assert type(result.fun) is float
        assert result.fun < 1e-12

    @pytest.mark.parametrize(
        ("function", "named"),
        [
            (lambda x: (1.0, 2.0), "tuple"),
            (lambda x: None, "None"),
            (lambda x: x, "array"),
            (lambda x: 1j, "complex"),
        ],
    )
    def test_refused(self, wrap, function, named):
        with pytest.raises(TypeError, match=f"one real number.*{named}"):
            minimize(wrap(function), BOX)


def test_a_decimal_is_a_number():
    assert minimize(lambda x: decimal.Decimal("1.5"), BOX, max_evals=9).fun == 1.5


def test_a_batch_of_the_wrong_size():
    with pytest.raises(ValueError, match=r"shape \(36,\) .* shape \(36, 2\), .* shape \(2,\)"):
        minimize(lambda rows: rows.sum(0), BOX, batch=True)


def test_jitted_functions_of_other_shapes():
    typed = numba.njit("f8(f8[:], f8)")(lambda x, centre: (x[0] - centre) ** 2)
    defaulted = numba.njit(lambda x, centre=2.0: (x[0] - centre) ** 2)
    batched = numba.njit(lambda rows: (rows[:, 0] - 2) ** 2)
    for settings in (
        {"func": typed, "args": 2},
        {"func": defaulted},
        {"func": batched, "batch": True},
    ):
        assert minimize(bounds=BOX, seed=1, **settings).x[0] == pytest.approx(2)


def test_many_fits_compile_once():
    loss = numba.njit(lambda x, data: np.sum((data - x[0]) ** 2))
    minimize(loss, [(0, 9)], (np.zeros(3),), max_evals=9)
    with numba.core.event.install_recorder("numba:compile") as recorder:
        for data in np.random.default_rng(0).uniform(1, 8, (1_000, 5)):
            result = minimize(loss, [(0, 9)], (data,), max_evals=400, seed=1)
            assert result.x[0] == pytest.approx(data.mean(), abs=0.01)
    assert recorder.buffer == []


def test_a_new_objective_compiles_only_itself():
    minimize(jitted_sphere, BOX, max_evals=9)
    fresh = numba.njit(lambda x: x[0])
    with numba.core.event.install_recorder("numba:compile") as recorder:
        minimize(fresh, BOX, max_evals=9)
    assert {event.data["dispatcher"] for _, event in recorder.buffer} == {fresh}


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


@pytest.mark.parametrize(
    ("dim", "budget", "size"),
    [(30, None, 540), (30, 6_000, 108), (2, 20, 10), (400, None, 1_800), (400, 125_000, 900)],
)
def test_the_default_population(dim, budget, size):
    assert Optimizer([(0, 1)] * dim, max_evals=budget).ask().shape == (size, dim)


def test_ask_and_tell_out_of_turn_lose_nothing():
    optimizer = Optimizer(BOX, max_evals=10, seed=1)
    with pytest.raises(RuntimeError, match="ask"):
        optimizer.tell([1.0])
    np.testing.assert_array_equal(points := optimizer.ask(), optimizer.ask())
    with pytest.raises(ValueError, match="one value per point"):
        optimizer.tell([1.0])
    with pytest.raises(ValueError, match="violations must be"):
        optimizer.tell(points[:, 0], violations=[0.0])
    optimizer.tell(points[:, 0])
    assert (optimizer.done, optimizer.result.fun) == (True, points[:, 0].min())
    with pytest.raises(RuntimeError, match="over"):
        optimizer.ask()


def test_with_time_as_the_budget_the_schedule_follows_the_clock():
    result = minimize(fastde.problems.classic("rastrigin"), max_time=0.3, xtol=0)
    assert len(result.population) < 540 / 2


def test_a_nonlinear_equality():
    spy, circle = Spy(np.sum), NonlinearConstraint(sphere, 2, 2)
    result = minimize(spy, BOX, constraints=circle, max_evals=2_000, seed=1)
    assert result.success
    np.testing.assert_allclose(result.x, -1, atol=1e-3)
    np.testing.assert_allclose([*map(sphere, spy.points)], 2, atol=2.1e-8)


def test_polish_helps_on_a_small_budget():
    bowl = lambda x: (x - 1) ** 2 @ np.arange(1, 9)
    plain, polished = (
        minimize(bowl, [(-5, 5)] * 8, max_evals=1_500, polish=p, seed=1) for p in (False, True)
    )
    assert polished.fun < 1e-3 * plain.fun
