"""Real, Integer, Choice, and variables by name."""

import collections
import dataclasses
import enum
import math
import pickle

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastde
from fastde import Choice, Integer, Optimizer, Real, minimize
from helpers import Spy, assert_same, step

COST = {"He": 2.0, "Ar": 0.0, "Xe": 1.0}
REACTOR = {
    "rate": Real(1e-12, 1e3, log=True),
    "stages": Integer(1, 9),
    "gas": Choice(list(COST)),
    "mix": (0, 1),
}


def reactor(p):
    misfit = math.log10(p["rate"] / 2e-9) ** 2 + (p["mix"] - 0.4) ** 2
    return misfit + (p["stages"] - 3) ** 2 + COST[p["gas"]]


@numba.njit
def jitted_reactor(x):
    misfit = math.log10(x[0] / 2e-9) ** 2 + (x[3] - 0.4) ** 2
    return misfit + (x[1] - 3) ** 2 + (2.0, 0.0, 1.0)[int(x[2])]


def test_every_variant_takes_every_kind(variant):
    seen = []
    result = minimize(lambda p: seen.append(p) or reactor(p), REACTOR, variant=variant, seed=1)
    assert (result.params["stages"], result.params["gas"]) == (3, "Ar")
    assert result.params["rate"] == pytest.approx(2e-9, rel=0.2)
    assert result.x.tolist() == [result.params["rate"], 3, 1, result.params["mix"]]
    assert result.fun == reactor(result.params)
    assert {tuple(map(type, p.values())) for p in seen} == {(float, int, str, float)}
    assert all(1e-12 <= p["rate"] <= 1e3 and 1 <= p["stages"] <= 9 for p in seen)


@pytest.mark.parametrize("bounds", [REACTOR, list(REACTOR.values())], ids=["dict", "list"])
def test_jitted_and_batch_objectives_get_arrays(bounds):
    settings = {"max_evals": 2_000, "seed": 1}
    expected = minimize(reactor, REACTOR, **settings)
    many = lambda rows: [jitted_reactor(x) for x in rows]
    for result in (
        minimize(jitted_reactor, bounds, **settings),
        minimize(jitted_reactor, bounds, workers=2, **settings),
        minimize(many, bounds, batch=True, **settings),
    ):
        np.testing.assert_allclose(result.x, expected.x, rtol=1e-9)
        assert ("params" in result) == isinstance(bounds, dict)


def test_a_logarithmic_variable_stays_in_the_compiled_loop(monkeypatch):
    calls = collections.Counter()
    for name in ("take", "waiting_points"):
        monkeypatch.setattr(
            fastde._search.search.Search, name, lambda *_, n=name: calls.update([n])
        )
    assert minimize(jitted_reactor, REACTOR, seed=1).fun < 1e-10
    assert not calls


def first_sample(bounds, size=4_000, seed=1):
    return Optimizer(bounds, variant="de", pop_size=size, max_evals=size, seed=seed).ask()


def test_each_decade_gets_the_same_attention():
    x = first_sample([Real(1e-12, 1e3, log=True), Integer(1, 9_999, log=True)])
    assert stats.kstest(np.log10(x[:, 0]), "uniform", (-12, 15)).pvalue > 0.001
    assert np.array_equal(x[:, 1], x[:, 1].round())
    assert np.histogram(x[:, 1], [1, 10, 100, 1_000, 10_000])[0] == pytest.approx(1_000, rel=0.25)


@given(st.floats(-140, 140), st.floats(0, 150), st.sampled_from([-1, 1]))
def test_a_logarithmic_variable_reaches_its_end_and_never_passes_it(exponent, decades, sign):
    low, high = 10**exponent, 10 ** (exponent + decades)
    spy = Spy(lambda x: sign * math.log(x[0]))
    result = minimize(spy, [Real(low, high, log=True)], max_evals=1_500, polish=True, seed=1)
    assert low <= np.min(spy.points) <= np.max(spy.points) <= high
    assert result.x[0] == pytest.approx(low if sign > 0 else high, rel=1e-5)


def test_a_choices_place_does_not_decide_how_often_it_is_found():
    """One good option among bad ones, on a budget at which it is often missed."""

    def finds(place, seed):
        bounds = [Choice(range(40)), (0, 1)]
        loss = lambda rows: (rows[:, 0] != place) + (rows[:, 1] - 0.5) ** 2
        settings = {"max_evals": 60, "pop_size": 10, "batch": True, "seed": seed}
        return minimize(loss, bounds, variant="lshade", **settings).x[0] == place

    found = [sum(finds(place, 400 * place + k) for k in range(400)) for place in (0, 1, 20, 39)]
    assert 0 < min(found) <= max(found) < 400
    assert stats.chi2_contingency([found, [400 - n for n in found]]).pvalue > 0.001


def test_constraints_speak_the_users_units():
    def loss(p):
        return -math.log(p["r"]) - 2 * math.log(p["c"]) - p["n"]

    bounds = {"r": Real(1, 1e7, log=True), "c": Real(1e-12, 1e-3, log=True), "n": Integer(1, 9)}
    constraints = [
        NonlinearConstraint(lambda p: p["r"] * p["c"], 1e-3, 1e-3),
        LinearConstraint([[0, 1, 0], [0, 0, 1]], ub=[2e-7, 4.5]),
    ]
    for variant, polish in [("lshade-epsin", False), ("auto", False), ("jso", True)]:
        result = minimize(loss, bounds, constraints=constraints, variant=variant, polish=polish)
        assert result.success
        assert result.params == pytest.approx({"r": 5e3, "c": 2e-7, "n": 4}, rel=1e-5)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([1, 1, 1, 1], 1, 1),
        NonlinearConstraint(np.sum, 1, 1),
        LinearConstraint([[1, 1, 1, 1], [1, 1, 0, 0]], [1, 3e-6], [1, 3e-6]),
        NonlinearConstraint(lambda x: [x.sum(), x[0] * x[2]], [1, 1e-9], [1, 1e-9]),
    ],
    ids=["linear", "nonlinear", "two linear", "two nonlinear"],
)
def test_equalities_do_not_swamp_a_trace_in_a_mixture(constraints):
    shares = np.array([1e-6, 2e-6, 1e-3, 1 - 1e-3 - 3e-6])
    loss = lambda x: np.sum(np.log(x / shares) ** 2)
    result = minimize(loss, [Real(1e-9, 1, log=True)] * 4, constraints=constraints, seed=1)
    assert result.x == pytest.approx(shares, rel=1e-4)
    assert result.x.sum() == pytest.approx(1, abs=1e-8)


def test_polish_refines_a_logarithmic_variable():
    settings = {"max_evals": 1_500, "seed": 1, "variant": "de"}
    rough, fine = (minimize(reactor, REACTOR, polish=flag, **settings) for flag in (False, True))
    assert fine.fun < 1e-12 < rough.fun


def test_x0_is_evaluated_exactly_as_given():
    start = {"mix": 0.1, "gas": "Xe", "stages": 9, "rate": 3.3e-7}
    for x0 in (start, [start], [3.3e-7, 9, 2, 0.1]):
        seen = []
        minimize(lambda p, seen=seen: seen.append(p) or 0, REACTOR, x0=x0, max_evals=20)
        assert seen[0] == start


def test_a_pandas_x0_is_read_by_its_labels():
    pandas, start = pytest.importorskip("pandas"), {"b": 4.0, "a": 1.0}
    for x0 in (pandas.Series(start), pandas.DataFrame([start | {"value": 9}])):
        assert Optimizer({"a": (0, 5), "b": (0, 5)}, x0=x0).ask()[0].tolist() == [1, 4]
    with pytest.raises(ValueError, match="x0 has the variables"):
        Optimizer({"a": (0, 5), "c": (0, 5)}, x0=pandas.Series(start))


def test_options_that_are_data_must_keep_their_order(tmp_path):
    material = dataclasses.make_dataclass("Material", ["density"])
    options = [material(1), material(2)]
    Optimizer({"m": Choice(options)}).save(tmp_path / "run")
    with pytest.raises(ValueError, match="other variables"):
        Optimizer.load(tmp_path / "run", bounds={"m": Choice(options[::-1])})


def test_a_callback_sees_params():
    seen = []
    result = minimize(reactor, REACTOR, max_evals=500, callback=lambda r: seen.append(r.params))
    assert seen[-1] == result.params


def test_ask_and_tell_with_a_checkpoint_and_a_pickle(tmp_path):
    settings = {"max_evals": 1_000, "seed": 1}
    expected = minimize(jitted_reactor, REACTOR, **settings)
    optimizer = step(Optimizer(REACTOR, **settings), jitted_reactor, 4)
    optimizer.save(tmp_path / "run")
    for copy in (Optimizer.load(tmp_path / "run"), pickle.loads(pickle.dumps(optimizer))):
        assert_same(step(copy, jitted_reactor).result, expected)


class Mesh(enum.Enum):
    COARSE, FINE = 1, 2


OBJECTS = {"shape": Choice([np.sin, np.tanh, abs]), "mesh": Choice(Mesh), "at": (1, 2)}


def with_objects(p):
    return p["shape"](p["at"]) + (p["mesh"] is Mesh.COARSE)


def test_options_may_be_any_objects(tmp_path):
    settings = {"max_evals": 400, "seed": 1, "checkpoint": tmp_path / "run"}
    result = minimize(with_objects, OBJECTS, workers=2, **settings)
    assert (result.params["shape"], result.params["mesh"]) == (np.tanh, Mesh.FINE)
    assert minimize(with_objects, OBJECTS, **settings).params == result.params
    with pytest.raises(ValueError, match="give its choices again"):
        Optimizer.load(tmp_path / "run")
    assert Optimizer.load(tmp_path / "run", bounds=OBJECTS).result.params == result.params


@pytest.mark.parametrize(
    "change",
    [{"gas": Choice(["Ar", "He", "Xe"])}, {"rate": Real(1e-12, 1e3)}, {"stages": (1, 9)}],
    ids=["options", "log", "integer"],
)
def test_stored_work_of_other_variables_is_refused(tmp_path, change):
    def store(bounds):
        yield lambda: minimize(reactor, bounds, max_evals=99, seed=1, checkpoint=tmp_path / "run")
        study = {"runs": 1, "max_evals": 99, "workers": 1, "progress": False}
        yield lambda: fastde.sweep(problems={"r": (reactor, bounds)}, out=tmp_path / "db", **study)

    for first, second in zip(store(REACTOR), store(REACTOR | change), strict=True):
        first()
        with pytest.raises(ValueError, match=r"other|differ"):
            second()


def test_a_sweep_and_its_resumption(tmp_path):
    study = {"problems": {"reactor": (reactor, REACTOR, 0)}, "out": tmp_path / "study.db"}
    fastde.sweep(**study, runs=1, max_evals=4_000, workers=1, progress=False)
    results = fastde.sweep(**study, runs=3, max_evals=4_000, workers=2, progress=False)
    for row in results.rows(details=True):
        assert row["x"] == pytest.approx([2e-9, 3, 1, 0.4], rel=1e-3)
    assert len(results.rows()) == 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(0, 1, log=True), "low must be above 0"),
        (lambda: Real(2, 1), "must not exceed"),
        (lambda: Real(0, math.inf), "finite"),
        (lambda: Real("0", 1), "two numbers"),
        (lambda: Integer(0.5, 3), "whole numbers"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice("abc"), "list of options"),
        (lambda: Choice({"a", "b"}), "set's order"),
        (lambda: Optimizer({"gas": ["He", "Ar"]}), "'gas' must be"),
        (lambda: Optimizer({"a": (1, 0)}), "'a'"),
        (lambda: Optimizer({1: (0, 1)}), "name must be a str"),
        (lambda: Optimizer({}), "bounds"),
        (lambda: Optimizer(Real(0, 1)), "list or a dict"),
        (lambda: Optimizer(REACTOR, x0={"rate": 1}), "x0 has the variables"),
        (lambda: Optimizer({"gas": Choice(COST.keys())}, x0={"gas": "Ne"}), "not one of its"),
        (lambda: Optimizer({"a": (0, 1)}, x0={"a": 2}), "'a'"),
    ],
)
def test_a_bad_variable_is_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
