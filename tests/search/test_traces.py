"""What a run notes of each generation."""

import pickle

import numpy as np
import pytest

from fastde import Optimizer, minimize
from helpers import KINDS, as_kind, assert_same, bumpy, step

BOX = [(-5, 5)] * 4
SETTINGS = {"bounds": BOX, "max_evals": 3_000, "seed": 1}


def assert_same_trace(a, b):
    assert_same(a.trace, b.trace)


def test_it_changes_no_result_and_ends_where_the_run_does(variant):
    result = minimize(bumpy, variant=variant, trace=True, polish=True, **SETTINGS)
    trace = result.pop("trace")
    assert_same(result, minimize(bumpy, variant=variant, polish=True, **SETTINGS))
    assert {len(column) for column in trace.values()} == {result.nit}
    assert (trace["nfev"][-1], trace["best"][-1]) == (result.nfev, result.fun)
    assert (np.diff(trace["nfev"]) > 0).all()
    assert (np.diff(trace["best"]) <= 0).all()
    assert 0 < np.nanmean(trace["success_rate"]) < 1
    for name in ("scale", "crossover"):
        if variant.startswith("de-fcr"):
            assert np.isnan(trace[name]).all()
        else:
            assert 0.05 < np.nanmean(trace[name]) <= 1


@pytest.mark.parametrize("updating", ["deferred", "immediate"])
def test_each_column_against_what_a_callback_sees(updating):
    options = {"F": 0.7, "CR": 0.25, "updating": updating}
    bounds, seen = [(-5, 5), (0, 1e6), (2, 2)], []
    settings = {"variant": "de", "options": options, "pop_size": 10, "max_evals": 200, "seed": 1}
    values = []

    def logged(x):
        values.append(bumpy(x))
        return values[-1]

    trace = minimize(logged, bounds, trace=True, callback=seen.append, **settings).trace
    assert trace["nfev"].tolist() == [each.nfev for each in seen] == [*range(20, 201, 10)]
    assert trace["best"].tolist() == [each.fun for each in seen]
    assert trace["pop_size"].tolist() == [10] * 19
    assert (trace["scale"], trace["crossover"]) == (pytest.approx(0.7), pytest.approx(0.25))
    spreads = [np.mean(each.population.std(0)[:2] / [10, 1e6]) for each in seen]
    assert trace["diversity"] == pytest.approx(spreads)
    trials = np.reshape(values, (20, 10))
    parents = np.minimum.accumulate(trials)[:-1]
    assert trace["success_rate"] == pytest.approx((trials[1:] <= parents).mean(1))


@pytest.mark.parametrize("generations", [2_000, 2_001, 2_002, 9_000, 9_001])
def test_a_long_trace_is_thinned_evenly(generations):
    settings = {"variant": "de", "pop_size": 5, "max_evals": 5 * (generations + 1), "xtol": 0}
    nfev = minimize(bumpy, BOX, trace=True, **settings).trace["nfev"]
    assert 1_000 <= len(nfev) <= 2_001
    assert (nfev[0], nfev[-1]) == (10, settings["max_evals"])
    assert len(set(np.diff(nfev[:-1]))) == 1
    assert 0 < nfev[-1] - nfev[-2] <= nfev[1] - nfev[0]


def test_every_way_of_running_gives_the_same_trace(tmp_path):
    expected = minimize(bumpy, trace=True, **SETTINGS)
    assert (expected.trace["pop_size"][0], expected.trace["pop_size"][-1]) == (28, 4)
    for kind in KINDS:
        assert_same_trace(minimize(**as_kind(bumpy, kind), trace=True, **SETTINGS), expected)
    optimizer = step(Optimizer(trace=True, **SETTINGS), bumpy, 20)
    optimizer.save(tmp_path / "run")
    assert_same_trace(pickle.loads(pickle.dumps(optimizer)).run(bumpy), expected)
    resumed = minimize(bumpy, trace=True, checkpoint=tmp_path / "run", **SETTINGS)
    assert_same_trace(resumed, expected)


def test_it_can_begin_at_a_checkpoint(tmp_path):
    step(Optimizer(**SETTINGS), bumpy, 20).save(tmp_path / "run")
    result = minimize(bumpy, trace=True, checkpoint=tmp_path / "run", **SETTINGS)
    assert len(result.trace["nfev"]) == result.nit - 19


@pytest.mark.parametrize("settings", [{"max_evals": 3}, {"asynchronous": True}, {"max_time": 0.3}])
def test_other_kinds_of_run(settings):
    result = minimize(lambda x: x @ x, BOX, trace=True, **settings)
    assert (result.trace["nfev"][-1], result.trace["best"][-1]) == (result.nfev, result.fun)
