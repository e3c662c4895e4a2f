"""Every variant copes with whatever an objective returns or does."""

import numba
import numpy as np
import pytest

from fastde import Optimizer, minimize
from helpers import BOX, KINDS, Spy, as_kind, jitted_sphere, sphere

every_kind = pytest.mark.parametrize("kind", KINDS)


@numba.njit
def half_undefined(x, fill):
    return fill if x[0] < 0 else jitted_sphere(x - 1)


@numba.njit
def constant(x, value):
    return value


@numba.njit
def affine_sphere(x, scale, offset):
    return scale * jitted_sphere(x - 1) + offset


@numba.njit
def plateau(x):
    return min(jitted_sphere(x - 3), 0.5)


@numba.njit
def cliffs(x):
    return 1.7e308 if x[0] < -2 else -1.7e308 * np.exp(-0.01 * jitted_sphere(x - 1))


@numba.njit
def failing(x):
    if x[0] > 3:
        raise ValueError("mine")
    return x[0]


@numba.njit
def scribbling(x):
    value = jitted_sphere(x - 1)
    x[:] = 99.0
    return value


@every_kind
@pytest.mark.parametrize("fill", [np.nan, np.inf])
def test_undefined_values_rank_last(variant, kind, fill):
    with np.errstate(all="raise"):
        objective = as_kind(half_undefined, kind)
        result = minimize(**objective, bounds=BOX, args=(fill,), variant=variant, seed=1)
    assert result.success
    np.testing.assert_allclose(result.x, 1, atol=1e-3)


@every_kind
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_no_finite_value_is_no_success(variant, kind, value):
    objective = as_kind(constant, kind)
    result = minimize(**objective, bounds=BOX, args=(value,), variant=variant, max_evals=600)
    assert not result.success
    assert "No finite value" in result.message
    assert np.all(np.abs(result.x) <= 5)


def test_differences_that_overflow(variant):
    result = minimize(cliffs, BOX, variant=variant, seed=1)
    np.testing.assert_allclose(result.x, 1, atol=1e-3)


@pytest.mark.parametrize(("scale", "offset"), [(1.0, 1e6), (1e-300, 0.0), (1e300, 0.0)])
def test_scale_and_offset_cause_no_early_stop(variant, scale, offset):
    result = minimize(affine_sphere, BOX, (scale, offset), variant=variant, seed=1)
    np.testing.assert_allclose(result.x, 1, atol=1e-3)


def test_a_plateau_is_searched(variant):
    for seed in range(10):
        result = minimize(plateau, BOX, variant=variant, seed=seed)
        np.testing.assert_allclose(result.x, 3, atol=0.03)


@every_kind
def test_an_exception_reaches_the_caller(variant, kind):
    with pytest.raises(ValueError, match=r"^mine\nfastde called the objective "):
        minimize(**as_kind(failing, kind), bounds=BOX, variant=variant, seed=1)


def test_a_run_goes_on_after_an_exception(variant):
    calls = iter(range(10**6))
    once = lambda x: 1 / 0 if next(calls) == 150 else sphere(x)
    optimizer = Optimizer(BOX, variant=variant, max_evals=500, seed=1)
    with pytest.raises(ZeroDivisionError):
        optimizer.run(once)
    assert (optimizer.result.nfev, optimizer.result.success) == (150, False)
    assert (
        optimizer.run(once).fun == minimize(sphere, BOX, variant=variant, max_evals=500, seed=1).fun
    )


@every_kind
def test_an_objective_may_write_into_its_point(variant, kind):
    settings = {"bounds": BOX, "variant": variant, "max_evals": 1_000, "seed": 1}
    result = minimize(**as_kind(scribbling, kind), **settings)
    assert scribbling(result.x.copy()) == result.fun
    assert result.fun == minimize(affine_sphere, args=(1.0, 0.0), **settings).fun


@pytest.mark.parametrize("batch", [False, True])
def test_kept_arrays_never_change(variant, batch):
    kept = []

    def keep(*arrays):
        kept.extend((array, array.copy()) for array in arrays)

    minimize(
        lambda x: keep(x) or (x * x).sum(-1),
        BOX,
        variant=variant,
        max_evals=600,
        batch=batch,
        callback=lambda r: keep(r.x, r.population, r.population_energies, r.history),
    )
    assert len(kept) > 8
    assert all(np.array_equal(*pair) for pair in kept)


def test_the_result_is_consistent(variant):
    spy = Spy()
    result = minimize(spy, BOX, variant=variant, max_evals=777, seed=1)
    assert result.fun == min(spy.values) == sphere(result.x) == result.population_energies[0]
    assert [*map(sphere, result.population)] == sorted(result.population_energies)
    counts, best = result.history.T
    np.testing.assert_array_equal(best, np.minimum.accumulate(spy.values)[counts.astype(int) - 1])
    assert counts[-1] == result.nfev == len(spy.values)
