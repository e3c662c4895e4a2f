"""Every variant stops when it should, and says why."""

import numpy as np
import pytest

from fastde import Optimizer, minimize
from helpers import BOX, Spy, bumpy, jitted_sphere, sphere


@pytest.mark.parametrize("polish", [False, True])
@pytest.mark.parametrize("budget", [1, 3, 107, 1e4])
def test_the_budget_is_a_hard_limit(variant, budget, polish):
    spy = Spy()
    result = minimize(spy, BOX, variant=variant, max_evals=budget, xtol=0, polish=polish, seed=1)
    assert result.nfev == len(spy.values) <= budget
    assert polish or result.nfev == budget
    assert (result.fun, result.success) == (min(spy.values), True)


def test_target(variant):
    result = minimize(jitted_sphere, BOX, variant=variant, target=0.01, seed=1)
    assert result.success
    assert "target" in result.message
    assert result.fun <= 0.01
    assert result.nfev < 10_000


def test_collapse(variant):
    shifted = lambda rows: ((rows - 2) ** 2).sum(1)
    result = minimize(shifted, BOX, variant=variant, xtol=1e-2, batch=True, seed=1)
    assert result.success
    assert "xtol" in result.message
    assert np.ptp(result.population, axis=0).max() < 0.05


@pytest.mark.parametrize("by_exception", [False, True])
def test_callback(variant, by_exception):
    spy, seen = Spy(), []

    def third_time(result):
        seen.append((result.nit, result.fun == min(spy.values)))
        if by_exception and result.nit == 3:
            raise StopIteration
        return result.nit == 3

    result = minimize(spy, BOX, variant=variant, callback=third_time, polish=True)
    assert seen == [(1, True), (2, True), (3, True)]
    assert (result.success, result.fun) == (False, min(spy.values))
    assert "callback" in result.message


@pytest.mark.parametrize("max_evals", [None, 10**15])
def test_time(variant, max_evals):
    spy = Spy()
    result = minimize(spy, BOX, variant=variant, max_time=0.02, max_evals=max_evals, xtol=0)
    assert "max_time" in result.message
    assert result.success == (max_evals is None)  # a budget is meant to be spent; a limit is not
    assert result.fun == min(spy.values)


def test_an_interrupt_keeps_the_work(variant, tmp_path):
    def interrupted(x):
        if len(spy.values) == 222:
            raise KeyboardInterrupt
        return spy(x)

    spy, optimizer = Spy(), Optimizer(BOX, variant=variant, seed=1)
    with pytest.raises(KeyboardInterrupt):
        optimizer.run(interrupted, checkpoint=tmp_path / "run")
    for result in (optimizer.result, Optimizer.load(tmp_path / "run").result):
        assert (result.nfev, result.fun, result.success) == (222, min(spy.values), False)


@pytest.mark.parametrize("size", [3, 10**13])
def test_an_impossible_population_is_refused(variant, size):
    with pytest.raises(ValueError, match=f"pop_size={size}"):
        minimize(sphere, BOX, variant=variant, pop_size=size)


def test_the_smallest_population(variant):
    result = minimize(bumpy, [(-5, 5)] * 9, variant=variant, pop_size=6, max_evals=5_000, seed=1)
    assert result.fun < result.history[5, 1]


def test_it_runs_in_ten_thousand_dimensions(variant):
    box = [(-1, 2)] * 10_000
    result = minimize(jitted_sphere, box, variant=variant, max_evals=150, xtol=0, seed=1)
    assert result.nfev == 150
    assert result.fun == jitted_sphere(result.x)
