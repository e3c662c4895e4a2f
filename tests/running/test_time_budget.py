"""With time as the budget, the population suits the evaluations that will fit."""

import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from fastde import Optimizer, minimize
from fastde._running import clock, driver
from helpers import Spy, assert_same, bumpy, sphere

BOX = [(-5, 5)] * 10


@pytest.fixture
def spy(monkeypatch):
    """An objective whose every call takes one second, on a clock that nothing else moves."""
    spy = Spy(bumpy)
    stand_in = types.SimpleNamespace(perf_counter=lambda: len(spy.values))
    for module in (clock, driver):
        monkeypatch.setattr(module, "time", stand_in)
    return spy


def first_size(**settings):
    return len(Optimizer(BOX, **settings).ask())


def size_used(spy, **settings):
    optimizer = Optimizer(BOX, seed=1, **settings)
    optimizer.run(spy)
    return optimizer._search.settings.pop_size


def test_a_slow_objective_gets_the_population_of_a_small_budget(variant, spy):
    wanted = first_size(variant=variant, max_evals=300)
    assert wanted <= size_used(spy, variant=variant, max_time=300) <= 1.25 * wanted + 1


def test_a_given_size_stands(spy):
    assert size_used(spy, max_time=300, pop_size=180) == 180


def test_a_long_time_gets_the_full_size(spy):
    assert size_used(spy, max_time=1e6, target=0) == first_size()


def test_a_slow_first_call_does_not_count(spy):
    def warming(x):
        spy.values.extend([0] * 900_000 * (not spy.values))
        return spy(x)

    assert size_used(warming, max_time=1e6, target=0) == first_size()


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"x0": np.ones((40, 10))},
        {"integrality": [True, False] * 5},
        {"constraints": LinearConstraint(np.ones(10), 0, np.inf)},
        {"constraints": NonlinearConstraint(sphere, 50, 50)},
    ],
)
@pytest.mark.parametrize("threads", [False, True])
def test_the_sample_counts_as_if_that_size_had_been_asked_for(spy, limits, threads):
    def first_generation(**settings):
        spy.values.clear()
        optimizer = Optimizer(BOX, variant="jde", max_time=2_000, seed=1, **limits, **settings)
        with ThreadPoolExecutor(3) as pool:
            result = optimizer.run(spy, workers=pool if threads else 1, callback=lambda _: True)
        assert result.nfev == len(spy.values)
        return result

    fitted = first_generation()
    assert len(fitted.population) < 100
    assert_same(fitted, first_generation(pop_size=len(fitted.population)))


def test_the_same_call_resumes_it(spy, tmp_path):
    settings = {"variant": "jde", "max_time": 300, "checkpoint": tmp_path / "run"}
    stopped = minimize(spy, BOX, callback=lambda result: result.nit == 2, **settings)
    resumed = minimize(spy, BOX, **settings)
    assert len(resumed.population) == len(stopped.population) < 100
    assert resumed.success
    assert stopped.nfev < resumed.nfev <= 301
