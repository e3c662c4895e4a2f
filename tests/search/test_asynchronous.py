"""Runs in which values come back in any order."""

import math
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastde
from fastde import Choice, Integer, Optimizer, Real, minimize
from helpers import Spy, assert_same, shuffled_run

ABLE = ("auto", "de", "esder-nr", "jade", "jso", "lshade", "lshade-epsin", "shade")
BOX = [(-5, 5)] * 3


def bowl(x):
    return float((x - 1) @ (x - 1))


@pytest.mark.parametrize("name", ABLE)
@pytest.mark.parametrize("workers", [1, 8])
def test_it_converges_with_values_in_any_order(name, workers):
    optimizer = Optimizer(
        BOX, variant=name, pop_size=20, max_evals=4_000, asynchronous=True, seed=1
    )
    assert shuffled_run(optimizer, bowl, workers).fun < 1e-8


@given(
    name=st.sampled_from(ABLE),
    workers=st.integers(1, 70),
    budget=st.integers(1, 400),
    size=st.sampled_from([None, 6, 25]),
    limits=st.sampled_from(
        [{}, {"integrality": [1, 0, 1]}, {"constraints": LinearConstraint([1, 1, 1], ub=0)}]
    ),
)
def test_the_budget_and_the_best_are_exact(name, workers, budget, size, limits):
    settings = {"variant": name, "max_evals": budget, "pop_size": size, "xtol": 0, "seed": budget}
    spy = Spy(lambda x: math.nan if x[1] > 4 else bowl(x))
    result = shuffled_run(Optimizer(BOX, asynchronous=True, **settings, **limits), spy, workers)
    assert result.nfev == len(spy.values) <= budget
    assert result.nfev == budget or "constraints" in limits
    assert result.nfail == np.isnan(spy.values).sum()
    assert np.all(np.abs(spy.points) <= 5)
    if result.success:
        assert result.fun == np.nanmin(spy.values) == bowl(result.x)
        assert np.array_equal(
            [*map(spy.function, result.population)] if not limits else result.population_energies,
            result.population_energies,
            equal_nan=True,
        )


@pytest.mark.parametrize("name", sorted(set(fastde.variants()) - set(ABLE)))
def test_the_other_variants_refuse_it(name):
    with pytest.raises(ValueError, match=r"asynchronous.*auto"):
        Optimizer(BOX, variant=name, asynchronous=True)


@pytest.mark.parametrize("name", ["auto", "lshade-epsin"])
def test_one_slow_point_holds_up_nobody(name):
    """The first point's value comes only once most of the budget is spent."""
    is_late, spy = threading.Event(), Spy(bowl)

    def loss(x):
        if not x.any():
            assert is_late.wait(200)
        elif len(spy.values) > 1_500:
            is_late.set()
        return spy(x)

    settings = {"variant": name, "x0": [0, 0, 0], "max_evals": 2_000, "xtol": 0, "seed": 1}
    with ThreadPoolExecutor(2) as threads:
        result = minimize(loss, BOX, workers=threads, asynchronous=True, **settings)
    assert (result.nfev, result.success) == (2_000, True)
    assert result.fun < 1e-6


def assert_solves(workers, **changes):
    settings = {"max_evals": 700, "pop_size": 15, "asynchronous": True, "workers": workers}
    result = minimize(lambda x: (x - 1) @ (x - 1), BOX[:2], **settings | changes)
    assert result.success
    assert result.fun < 1e-4
    assert result.nfev <= 700


def test_every_kind_of_workers():
    assert_solves(2, polish=True)
    assert_solves(map)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert_solves(pool)
        assert_solves(pool.map)


def test_dask(cluster):
    assert_solves(cluster.client, eval_timeout=100)


def test_with_variables_constraints_a_target_and_a_callback():
    bounds = {"rate": Real(1e-9, 1, log=True), "n": Integer(1, 9), "gas": Choice(["He", "Ar"])}
    loss = lambda p: math.log(p["rate"] / 1e-4) ** 2 + (p["gas"] == "He") - p["n"]
    limit, seen = NonlinearConstraint(lambda p: p["n"] ** 2, 0, 30), []
    settings = {"constraints": limit, "target": -4.999, "callback": lambda r: seen.append(r.fun)}
    result = minimize(loss, bounds, asynchronous=True, seed=1, **settings)
    assert result.params == {"rate": pytest.approx(1e-4, rel=0.04), "n": 5, "gas": "Ar"}
    assert "target" in result.message
    assert len(seen) > 1


def test_time_as_the_budget():
    assert minimize(bowl, BOX, max_time=2, asynchronous=True).success


@pytest.mark.parametrize("name", ["auto", "lshade-epsin"])
@pytest.mark.parametrize("last_call", [5, 333, 820])
def test_one_worker_resumes_to_the_same_bits(tmp_path, name, last_call):
    settings = {"variant": name, "max_evals": 3_000, "seed": 1, "asynchronous": True}
    spy = Spy(bowl)

    def interrupted(x):
        if len(spy.values) == last_call:
            raise KeyboardInterrupt
        return spy(x)

    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, BOX, checkpoint=tmp_path / "run", **settings)
    resumed = minimize(bowl, BOX, checkpoint=tmp_path / "run", **settings)
    assert_same(resumed, minimize(bowl, BOX, **settings))


@pytest.mark.parametrize("are_lost", [False, True])
def test_points_that_are_out_at_a_save_may_come_or_be_lost(tmp_path, are_lost):
    optimizer = Optimizer(BOX, max_evals=300, asynchronous=True, seed=1)
    out = optimizer.ask(50)
    optimizer.tell([*map(bowl, out[:45])], points=out[:45])
    optimizer.save(tmp_path / "run")
    for copy in (Optimizer.load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))):
        if not are_lost:
            copy.tell([*map(bowl, out[45:])], points=out[45:])
        assert shuffled_run(copy, bowl, 4).nfev == 300


def test_ask_gives_new_points_until_the_budget_is_out():
    optimizer = Optimizer(BOX, pop_size=10, max_evals=25, asynchronous=True, seed=1)
    parts = [optimizer.ask(), optimizer.ask(20), optimizer.ask(20), optimizer.ask(1)]
    assert [len(part) for part in parts] == [1, 20, 4, 0]
    points = np.vstack(parts)[::-1]
    assert len(np.unique(points, axis=0)) == 25
    optimizer.tell([*map(bowl, points)], points=points)
    assert (optimizer.done, optimizer.result.fun) == (True, min(map(bowl, points)))


def test_a_point_that_is_not_out_is_refused_with_all_beside_it():
    optimizer = Optimizer(BOX, asynchronous=True)
    points = optimizer.ask(2)
    optimizer.tell([1.0], points=points[:1])
    for wrong in (points, [points[1], points[1].round(3)], points[[1, 1]]):
        with pytest.raises(ValueError, match="not waiting for a value"):
            optimizer.tell([0.0, 0.0], points=wrong)
    assert (optimizer.result.nfev, optimizer.result.fun) == (1, 1)


def test_a_plain_optimizer_refuses_n_and_points():
    optimizer = Optimizer(BOX)
    with pytest.raises(ValueError, match="asynchronous=True"):
        optimizer.ask(3)
    with pytest.raises(ValueError, match="asynchronous=True"):
        optimizer.tell([1], points=optimizer.ask()[:1])
