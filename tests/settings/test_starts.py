"""Going on from an earlier result, by x0=result."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from fastde import Choice, Optimizer, Real, minimize
from helpers import KINDS, Spy, as_kind, assert_same, bumpy, step

BOX = [(-5, 5)] * 4


@pytest.fixture(scope="module")
def earlier():
    return minimize(bumpy, BOX, variant="de", pop_size=20, max_evals=200, seed=1)


def test_its_members_are_not_evaluated_again(variant, earlier):
    spy = Spy(bumpy)
    result = minimize(spy, BOX, x0=earlier, variant=variant, max_evals=300, seed=2)
    assert result.nfev == len(spy.points) == 300
    assert result.fun == min(earlier.fun, *spy.values) == bumpy(result.x)
    assert not {tuple(x) for x in spy.points[:10]} & {tuple(x) for x in earlier.population}


def test_every_way_of_running_gives_the_same_bits(earlier, tmp_path):
    settings = {"bounds": BOX, "x0": earlier, "max_evals": 300, "seed": 2}
    expected = step(Optimizer(**settings), bumpy).result
    for kind in KINDS:
        assert_same(minimize(**as_kind(bumpy, kind), **settings), expected)
    for _ in range(2):
        assert_same(minimize(bumpy, checkpoint=tmp_path / "run", **settings), expected)
    assert_same(minimize(bumpy, workers=2, **settings), expected)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_one_evaluation_more_keeps_the_best(earlier, asynchronous):
    result = minimize(bumpy, BOX, x0=earlier, max_evals=1, asynchronous=asynchronous)
    assert result.nfev == 1
    assert result.fun <= earlier.fun


def test_members_that_new_limits_exclude_are_not_trusted(earlier):
    edge = np.median(earlier.population[:, 0])
    side = (-5, edge) if earlier.x[0] > edge else (edge, 5)
    limit = NonlinearConstraint(lambda x: x[0], *side)
    for changes in ({"bounds": [side, *BOX[1:]]}, {"bounds": BOX, "constraints": limit}):
        result = minimize(bumpy, x0=earlier, max_evals=30, seed=1, **changes)
        assert side[0] <= result.x[0] <= side[1]
        assert result.fun == bumpy(result.x)


def test_named_variables_must_keep_their_order():
    bounds = {"rate": Real(1e-9, 1, log=True), "gas": Choice(["He", "Ar"])}
    loss = lambda p: abs(np.log(p["rate"] / 1e-4)) + (p["gas"] == "He")
    first = minimize(loss, bounds, max_evals=200, seed=1)
    assert minimize(loss, bounds, x0=first, max_evals=500, seed=1).fun < first.fun
    with pytest.raises(ValueError, match="another order"):
        minimize(loss, bounds | {"gas": Choice(["Ar", "He"])}, x0=first)


def test_a_result_of_another_box_is_refused(earlier):
    with pytest.raises(ValueError, match="4 variables, but the bounds have 3"):
        minimize(bumpy, BOX[:3], x0=earlier)
    with pytest.raises(ValueError, match="no member inside"):
        minimize(bumpy, [(8, 9)] * 4, x0=earlier)
