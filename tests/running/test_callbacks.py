"""A callback's result is made as it is read, and nobody can tell."""

import copy
import json
import pickle

import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint, OptimizeResult

import fastde
from fastde._search import result as results
from helpers import BOX, assert_same, jitted_sphere, sphere

SMALL = {"max_evals": 200, "pop_size": 10, "seed": 1}
LIMIT = NonlinearConstraint(lambda x: x[0], 1, 9)


def watch(callback):
    fastde.minimize(jitted_sphere, BOX, callback=callback, constraints=LIMIT, **SMALL)


def watch_drop_in(callback):
    forward = lambda intermediate_result: callback(intermediate_result)
    fastde.differential_evolution(sphere, BOX, callback=forward, maxiter=9, rng=1, polish=False)


def seen_through(look, run=watch):
    seen = []
    run(lambda result: seen.append(look(result)))
    return seen


@pytest.mark.parametrize("run", [watch, watch_drop_in])
def test_a_kept_result_never_changes(run):
    kept = seen_through(lambda result: result, run)
    copied = seen_through(lambda result: copy.deepcopy(dict(result.items())), run)
    assert len(kept) > 5
    assert kept[0].fun > kept[-1].fun
    for late, early in zip(kept, copied, strict=True):
        assert type(late) is OptimizeResult
        assert_same(late, early)


@pytest.mark.parametrize(
    "look",
    [
        dict,
        copy.copy,
        OptimizeResult,
        lambda result: {**result},
        lambda result: {} | result,
        lambda result: result.copy(),
        lambda result: pickle.loads(pickle.dumps(result)),
        lambda result: pd.Series(result).to_dict(),
        lambda result: json.loads(json.dumps(result, default=lambda array: array.tolist())),
        lambda result: {name: getattr(result, name) for name in dir(result)},
    ],
)
def test_every_way_to_look_at_it_finds_every_field(look):
    assert_same(seen_through(look)[3], seen_through(lambda result: result)[3])


def test_it_answers_like_a_dict():
    def look(result):
        result.nit = -1
        return result.get("seed"), result.get("jac", 7), hasattr(result, "jac"), dict(result)["nit"]

    assert seen_through(look)[0] == (1, 7, False, -1)
    assert seen_through(lambda result: "x" in result)[0]
    assert "population" in seen_through(repr)[0]


def test_a_result_in_a_traceback_stays_as_it_was():
    def fail(result):
        raise ValueError(result)

    optimizer = fastde.Optimizer(BOX, **SMALL)
    with pytest.raises(ValueError, match="fun") as caught:
        optimizer.run(sphere, callback=fail)
    optimizer.run(sphere)
    assert caught.value.args[0].nfev == 20


def test_fields_that_are_not_read_are_not_made(monkeypatch):
    made, members = [], results.members
    monkeypatch.setattr(results, "members", lambda search: made.append(1) or members(search))
    assert len(seen_through(lambda result: (result.fun, result.x, result.nit))) > 5
    assert len(made) == 1  # for the final result
