"""The compiled loop calls Python and jitted functions itself, and they cannot tell."""

import gc
import sys
import weakref

import numba
import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import fastde
from fastde._search.search import Search
from fastde._settings.settings import read_settings
from fastde._settings.violations import measure_nonlinear
from helpers import BOX, Spy, assert_same, jitted_sphere, sphere, step

SMALL = {"max_evals": 400, "seed": 1}


def solve(function, **settings):
    return fastde.minimize(function, BOX, **SMALL, **settings)


@pytest.mark.parametrize(
    ("keep", "read"),
    [
        (lambda x: x, lambda x: x),
        (lambda x: x[:], lambda x: x),
        (memoryview, np.asarray),
        (
            lambda x: (weakref.ref(x), x.copy()),
            lambda pair: pair[1] if pair[0]() is None else pair[0](),
        ),
    ],
    ids=["the array", "a view", "a buffer", "a weak reference"],
)
def test_a_point_that_the_objective_keeps_never_changes(keep, read):
    kept, spy = [], Spy()
    solve(lambda x: kept.append(keep(x)) or spy(x))
    np.testing.assert_array_equal([read(each) for each in kept], spy.points)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x.fill(np.nan),
        lambda x: x.setflags(write=False),
        lambda x: x.resize((2, 1), refcheck=False),
        lambda x: x.resize(1, refcheck=False),
    ],
)
def test_an_objective_may_spoil_its_point(spoil):
    def spoiling(x):
        assert (x.shape, x.flags.writeable) == ((2,), True)
        value = sphere(x)
        spoil(x)
        return value

    assert_same(solve(spoiling), solve(sphere))


@pytest.mark.parametrize("value", [1.5, np.float64(1.5), np.float32(1.5), np.array(1.5), 10**20])
def test_no_reference_is_lost_or_leaked(value):
    row, data = [value, 0.5], object()
    limit = NonlinearConstraint(lambda x: row, 0, np.inf)
    gc.collect()
    before = [*map(sys.getrefcount, (value, row, data))]
    solve(lambda x, data: value, args=(data,), constraints=limit, xtol=0)
    gc.collect()
    assert [*map(sys.getrefcount, (value, row, data))] == before


@pytest.mark.parametrize("failing", ["objective", "constraint"])
def test_a_run_goes_on_after_an_exception_without_repeating_an_evaluation(failing):
    spy, calls = Spy(), []

    def fail_sometimes(who, function):
        def wrapped(x):
            calls.extend([1] * (who == failing))
            if who == failing and len(calls) in (17, 150):
                raise OSError("no licence")
            return function(x)

        return wrapped

    limit = NonlinearConstraint(fail_sometimes("constraint", sphere), 1, 30)
    optimizer = fastde.Optimizer(BOX, constraints=limit, **SMALL)
    for _ in range(2):
        with pytest.raises(OSError, match="no licence"):
            optimizer.run(fail_sometimes("objective", spy))
    result = optimizer.run(spy)
    assert_same(result, solve(sphere, constraints=NonlinearConstraint(sphere, 1, 30)))
    assert len(spy.points) == result.nfev


FORMS = {
    "a number": (lambda x: x[0] * x[1], 1, 9),
    "an equality": (lambda x: x[0] * x[1], 1, 1),
    "an array": (lambda x: x * x, [1, 0], [1, 9]),
    "a list": (lambda x: [x[0], x[0] * x[1]], 1, 9),
    "a mixed tuple": (lambda x: (x[0] * x[1], int(x[0])), [2, 1], [2, 9]),
    "a truth value": (lambda x: x[0] > 1, 0.5, 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_jitted_constraint_gives_the_bits_of_the_python_one(form):
    function, low, high = FORMS[form]
    expected = solve(sphere, constraints=NonlinearConstraint(function, low, high))
    jitted = NonlinearConstraint(numba.njit(function), low, high)
    assert expected.success
    assert_same(solve(jitted_sphere, constraints=jitted), expected)
    assert_same(solve(sphere, constraints=jitted), expected)
    asked = step(fastde.Optimizer(BOX, constraints=jitted, **SMALL), sphere)
    assert_same(asked.result, expected)


def test_an_exception_in_a_jitted_constraint_arrives():
    @numba.njit
    def limit(x):
        if abs(x[0]) < 0.01:
            raise ValueError("too thin")
        return x[1]

    with pytest.raises(ValueError, match="too thin"):
        solve(jitted_sphere, constraints=NonlinearConstraint(limit, -9, 9))


@pytest.mark.parametrize("integrality", [None, [1, 0, 0]])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_kernels_measure_points_as_numpy_does(unit, integrality):
    values = lambda x: [unit * x[1] * x[2], np.floor(x[0] / 2) + x[1], unit * x[0] ** 3]
    limit = NonlinearConstraint(values, [unit, 2, -unit], [unit, 2, unit])
    rng = np.random.default_rng(1)
    given = np.array([0, 2, 0.5]) * (
        1 + rng.normal(size=(60, 3)) * np.logspace(-12, -6, 60)[:, None]
    )
    given[50:] = rng.integers(-5, 5, (10, 3))
    settings = read_settings(
        [(-5, 5)] * 3, constraints=limit, x0=given, pop_size=60, integrality=integrality, seed=1
    )
    search = Search(settings)
    search.open()
    search.screen_batch()
    expected = measure_nonlinear(settings.constraints, given)
    assert 5 < np.sum(expected.violations.any(1)) < 55
    np.testing.assert_allclose(search.state.nonlinear.excess[:60], expected.violations, rtol=1e-9)
    np.testing.assert_array_equal(search.state.batch.largest_violations[:60], expected.largest)
