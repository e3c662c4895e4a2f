"""One seed gives one result, however the run is driven."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import fastde
from fastde import Optimizer, minimize
from helpers import KINDS, as_kind, assert_same, bumpy, jitted_sphere, step


@numba.njit
def terraces(x):
    return np.floor(jitted_sphere(x))


@pytest.fixture
def settings(variant):
    return {"bounds": [(-5, 5)] * 3, "variant": variant, "max_evals": 2_500, "seed": 7}


@pytest.mark.parametrize("function", [bumpy, terraces])
def test_every_way_to_evaluate(settings, function):
    expected, python = minimize(function, **settings), as_kind(function, "python")
    with ThreadPoolExecutor(2) as pool:
        ways = [as_kind(function, kind) for kind in KINDS] + [
            {"func": function, "workers": 2},
            {"func": function, "callback": lambda result: None},
            python | {"workers": map},
            python | {"workers": pool},
        ]
        for way in ways:
            assert_same(minimize(**way, **settings), expected)
    assert_same(step(Optimizer(**settings), function).result, expected)


def test_threads_in_a_large_run(variant):
    problem = fastde.problems.cec2014(9, 1_003, instance=1)
    settings = {"variant": variant, "pop_size": 61, "max_evals": 1_500, "seed": 1}
    assert_same(minimize(problem, workers=2, **settings), minimize(problem, **settings))


def test_seeds_differ_and_are_reported(settings):
    before = np.random.get_state()[1].copy()
    first, second = (minimize(bumpy, **settings | {"seed": None}) for _ in range(2))
    assert not np.array_equal(first.history, second.history)
    assert_same(minimize(bumpy, **settings | {"seed": first.seed}), first)
    np.testing.assert_array_equal(np.random.get_state()[1], before)


@pytest.mark.parametrize(
    "limits", [{}, {"integrality": [1, 0, 0], "constraints": LinearConstraint([[1, 1, 1]], 2, 2)}]
)
def test_saving_and_loading_changes_nothing(settings, limits, tmp_path):
    settings |= limits | {"max_evals": 7_000}
    optimizer, path, sittings = Optimizer(**settings), tmp_path / "run", 0
    while not optimizer.done:
        points = optimizer.ask()
        if (sittings := sittings + 1) % 2:  # between ask and tell
            optimizer.save(path)
            optimizer = Optimizer.load(path)
        optimizer.tell([bumpy(x) for x in points])
        optimizer = step(pickle.loads(pickle.dumps(optimizer)), bumpy, sittings)
    assert sittings > 5
    assert_same(optimizer.result, minimize(bumpy, **settings))


def test_resuming_within_batches_and_within_the_polish(settings, tmp_path):
    settings |= {"polish": True, "max_evals": 400}
    calls, stops = iter(range(10**6)), {0, 7, 100, 359, 366, 371}

    def fragile(x, clock=calls.__next__):
        if clock() in stops:
            raise KeyboardInterrupt
        return bumpy(x)

    for _ in stops:
        with pytest.raises(KeyboardInterrupt):
            minimize(fragile, checkpoint=tmp_path / "run", **settings)
    resumed = minimize(fragile, checkpoint=tmp_path / "run", **settings)
    assert_same(resumed, minimize(bumpy, **settings))


def test_no_option_is_ignored_silently(variant):
    with pytest.raises(ValueError, match=f"unknown {variant} option 'nonsense'"):
        Optimizer([(0, 1)], variant=variant.upper(), options={"nonsense": 1})
