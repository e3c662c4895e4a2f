"""Stored work is taken up by the problem that made it, and by no other."""

import sys

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import fastde
from helpers import BOX, Spy, assert_same, run_python, sphere

LINE = [(-5, 5)]


@pytest.fixture(params=["checkpoint", "study"])
def go_on(request, tmp_path):
    """Makes a run, or adds one, in the same file. A refusal must leave that as it is."""
    path, calls = tmp_path / "stored", []

    def call(func, bounds=LINE, max_evals=300, **more):
        calls.append(before := path.read_bytes() if path.exists() else None)
        try:
            if request.param == "checkpoint":
                fastde.minimize(func, bounds, max_evals=max_evals, seed=1, checkpoint=path, **more)
            else:
                problems = {"mine": {"func": func, "bounds": bounds, **more}}
                settings = {"runs": len(calls), "max_evals": max_evals, "workers": 1}
                fastde.sweep(problems=problems, out=path, progress=False, **settings)
        except ValueError:
            assert path.read_bytes() == before
            raise

    return call


def refused():
    return pytest.raises(ValueError, match=r"another (problem|objective)")


def test_a_global_that_is_read_in_a_generator_expression(go_on, write_module):
    model = write_module(
        "model", "TARGET = 1\ndef loss(x): return sum((v - TARGET) ** 2 for v in x)"
    )
    go_on(model.loss)
    go_on(model.loss)
    model.TARGET = 2
    with refused():
        go_on(model.loss)


def test_a_helper_method(go_on):
    class Model:
        def target(self):
            return 1

        def __call__(self, x):
            return (x[0] - self.target()) ** 2

    go_on(Model())
    Model.target = lambda self: 2
    with refused():
        go_on(Model())


def test_a_data_file(go_on, tmp_path):
    loss = lambda x: (x[0] - float((tmp_path / "data").read_text())) ** 2
    (tmp_path / "data").write_text("1")
    go_on(loss)
    (tmp_path / "data").write_text("1.0001")
    with refused():
        go_on(loss)


@pytest.mark.parametrize(
    ("first", "second", "bounds"),
    [
        (lambda x: 1e9 + (x[0] - 1) ** 2, lambda x: 1e9 + (x[0] - 1.01) ** 2, LINE),
        (lambda x: 1e-30 * (x[0] - 1) ** 2, lambda x: 1e-30 * (x[0] - 2) ** 2, LINE),
        (lambda x: (x[0] - 1) ** 2, lambda x: (x[0] - 2) ** 2, [(-1e15, 1e15)]),
        (lambda x: max(x[0], 0), lambda x: 2 * max(x[0], 0), LINE),
        (lambda x: np.nan, lambda x: x[0], LINE),
    ],
    ids=["on an offset", "in small units", "in a huge box", "with the same minimum", "mended"],
)
def test_changes_that_are_easily_missed(go_on, first, second, bounds):
    go_on(first, bounds, 3_000)
    with refused():
        go_on(second, bounds, 3_000)


@pytest.mark.parametrize(("first", "second"), [(1, 3), (3, 1), (-9, -8)])
def test_a_number_inside_a_constraint(go_on, first, second):
    def capped(cap):
        return NonlinearConstraint(lambda x: x[0] - cap, -np.inf, 0)

    go_on(lambda x: -x[0], constraints=capped(first))
    go_on(lambda x: -x[0], constraints=capped(first))
    with refused():
        go_on(lambda x: -x[0], constraints=capped(second))


def test_an_equality(go_on):
    def circle(radius, rounding=0.0):
        return NonlinearConstraint(lambda x: x @ x - radius**2 + rounding, 0, 0)

    go_on(lambda x: x[0], BOX, constraints=circle(1))
    go_on(lambda x: x[0], BOX, constraints=circle(1, rounding=2e-16))
    with refused():
        go_on(lambda x: x[0], BOX, constraints=circle(1.001))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (
            lambda x: 20 + sum(x**2 - 10 * np.cos(6 * x)),
            lambda x: sum(x**2 + 10 - 10 * np.cos(6 * x)),
        ),
        (lambda x: sum((x / 3 - 0.1) ** 2), lambda x: sum((x - 0.3) ** 2) / 9),
    ],
)
def test_other_rounding_is_the_same_problem(go_on, first, second):
    go_on(first, BOX, 5_000)
    go_on(spy := Spy(second), BOX, 5_000)
    assert spy.points


NOISES = {
    "normal": lambda random, value: value + random.normal(0, 0.1),
    "lognormal": lambda random, value: (1 + value) * random.lognormal(),
    "heavy-tailed": lambda random, value: value + 0.01 * random.standard_t(2),
    "counts": lambda random, value: random.poisson(0.5 + value),
    "a solver's": lambda random, value: value * (1 + 1e-7 * random.random()),
}


@pytest.mark.parametrize("noise", NOISES)
def test_a_noisy_objective_goes_on_and_another_does_not(go_on, noise):
    random = np.random.default_rng(0)
    for _ in range(8):
        go_on(lambda x: NOISES[noise](random, x[0] ** 2))
    with refused():
        go_on(lambda x: NOISES[noise](random, x[0] ** 2) + 1e4)


def test_a_noisy_constraint(go_on):
    random = np.random.default_rng(0)
    noisy = lambda cap: NonlinearConstraint(lambda x: x[0] - cap + random.normal(0, 0.01), -9, 0)
    for _ in range(5):
        go_on(lambda x: -x[0], constraints=noisy(1))
    with refused():
        go_on(lambda x: -x[0], constraints=noisy(2))


@pytest.mark.parametrize("polish", [False, True])
def test_the_check_costs_three_calls_and_sees_only_feasible_points(tmp_path, polish):
    ring = Spy()
    settings = {"bounds": BOX, "max_evals": 500, "seed": 1, "polish": polish}
    settings |= {"constraints": NonlinearConstraint(ring, 1, 9), "checkpoint": tmp_path / "run"}
    expected = fastde.minimize(sphere, **settings)
    ring.points.clear()
    assert_same(fastde.minimize(spy := Spy(), **settings), expected)
    assert len(spy.points) == len(ring.points) - 1 == 3  # and one rejected point
    assert all(1 <= value <= 9 for value in spy.values)


def test_weights_of_violations_survive_a_stop(tmp_path):
    both = NonlinearConstraint(lambda x: [1e-9 * (x[0] - 4.9), 1e9 * (x[1] - 4.9)], 0, np.inf)
    settings = {"bounds": BOX, "max_evals": 900, "seed": 1, "constraints": both}
    for last in (1, 3):
        stop = lambda result, last=last: result.nit >= last
        fastde.minimize(sphere, checkpoint=tmp_path / "run", callback=stop, **settings)
    resumed = fastde.minimize(sphere, checkpoint=tmp_path / "run", **settings)
    assert_same(resumed, fastde.minimize(sphere, **settings))


@pytest.mark.skipif(sys.platform != "linux", reason="needs its permissions")
def test_finished_work_may_be_read_only(tmp_path):
    script = """
        import ctypes, os, sys, fastde
        os.chdir(sys.argv[1])
        def calls():
            loss, box = lambda x: x @ x, [(-5, 5)]
            result = fastde.minimize(loss, box, max_evals=99, checkpoint="run")
            problems = {"mine": (loss, box)}
            results = fastde.sweep(problems=problems, runs=2, max_evals=99, workers=1, out="study")
            return result.fun, results.rows(), fastde.load_results("study").rows()
        first = calls()
        for name in ("run", "study", "."):
            os.chmod(name, 0o555)
        if os.geteuid() == 0:  # who may write anything, unless that capability is given up
            header, sets = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
            ctypes.CDLL(None).capset(header, sets)
        print(calls() == first, os.access(".", os.W_OK))
    """
    assert run_python(script, tmp_path).split() == ["True", "False"]


@pytest.mark.parametrize("kind", ["checkpoint", "study"])
def test_a_relaxed_constraint_that_is_zero_wherever_it_holds(tmp_path, kind):
    def store(limit):
        excess = NonlinearConstraint(lambda x: [max(0, x[0] - limit), max(0, -x[1])], -np.inf, 0)
        problem = {"func": lambda x: -x[0], "bounds": [(-50, 50)] * 2, "constraints": excess}
        if kind == "checkpoint":
            fastde.minimize(**problem, max_evals=300, seed=1, checkpoint=tmp_path / "file")
        else:
            study = {"runs": 1, "max_evals": 300, "workers": 1, "out": tmp_path / "file"}
            fastde.sweep(problems={"p": problem}, **study)

    store(10)
    store(10)
    with pytest.raises(ValueError, match="a constraint gave"):
        store(20)
