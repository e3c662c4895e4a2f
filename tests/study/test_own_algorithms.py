"""A user's function as a contender."""

import contextlib
import math
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

import fastde
from helpers import BOX, Spy, comparable, small_sweep, sphere


def random_search(f, bounds, max_evals, seed, size=70):
    np.random.seed(seed)  # many old codes do, and it takes only 32 bits
    random = np.random.default_rng(seed)
    while True:
        f(random.uniform(*bounds.T, (size, len(bounds))))


def one_run(algorithm, problem=(sphere, BOX, 0), max_evals=100):
    settings = {"runs": 1, "max_evals": max_evals, "workers": 1, "progress": False}
    (row,) = fastde.sweep({"mine": algorithm}, problems={"p": problem}, **settings).rows(
        details=True
    )
    return row


@given(st.lists(st.integers(0, 40), min_size=1, max_size=9).filter(any), st.integers(1, 150))
def test_the_record_against_the_plain_list_of_values(sizes, budget):
    def algorithm(f, bounds, max_evals, seed):
        for size in sizes:
            points = np.random.default_rng(size).uniform(-5, 5, (size, 2))
            with contextlib.suppress(Exception):
                f(points[0] if size == 1 else points)
        return -1e9

    spy = Spy(lambda x: math.nan if x[0] > 3 else sphere(x))
    row = one_run(algorithm, (spy, BOX, 0), budget)
    assert row["nfev"] == len(spy.values) == min(budget, sum(sizes))
    so_far = np.minimum.accumulate(np.nan_to_num(spy.values, nan=np.inf))
    assert row["error"] == so_far[-1]
    for count, error in row["curve"]:
        assert error == so_far[min(int(count), len(so_far)) - 1]


def test_it_cannot_go_past_the_budget_or_change_the_record():
    def cheat(f, bounds, max_evals, seed):
        x = np.array([1.0, 1.0])
        bounds[:] = 0
        for _ in range(2 * max_evals):
            with contextlib.suppress(BaseException):
                f(x[None])[:] = -1
        x[:] = 0
        with contextlib.suppress(BaseException):
            f(x)
        raise RuntimeError("as a library that wraps every exception does")

    row = one_run(cheat)
    assert (row["nfev"], row["error"], row["x"].tolist()) == (100, 2, [1, 1])


def test_a_point_outside_uses_budget_and_never_counts():
    answers = []

    def stray(f, bounds, max_evals, seed):
        answers.extend(f([[9, 9], [4, 4], [np.nan, 0]]))

    spy = Spy(lambda x: (x - 9) @ (x - 9))
    row = one_run(stray, (spy, BOX, 0))
    assert (row["nfev"], row["outside"], row["error"], len(spy.values)) == (3, 2, 50, 1)
    assert answers == [np.inf, 50, np.inf]


def test_the_target_ends_the_run_at_its_exact_evaluation():
    ioh = pytest.importorskip("ioh")
    best = ioh.get_problem(1, 1, 2).optimum.x

    def lucky(f, bounds, max_evals, seed):
        f([[0, 0], [9, 9], best, [1, 1]])
        raise AssertionError("f has returned")

    results = fastde.sweep(lucky, "bbob", [2], [1], runs=1, workers=1)
    (row,) = results.rows(details=True)
    assert (row["variant"], row["error"], row["solved_at"], row["outside"]) == ("lucky", 0, 3, 1)


def test_integers_and_constraints_hold_for_it_too():
    spy = Spy(lambda x: (x[0] - 0.4) ** 2 + x[1] ** 2)
    limit = NonlinearConstraint(lambda x: x[1], 1, 5)
    problem = {"func": spy, "bounds": BOX, "integrality": [1, 0], "constraints": limit}
    row = one_run(random_search, problem, 2_000)
    assert (row["x"][0], row["violation"]) == (0, 0)
    assert 1.16 <= row["value"] < 1.6
    assert row["nfev"] == len(spy.values) < 1_000


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (lambda f, bounds, max_evals, seed: None, "without calling f"),
        (lambda f, bounds, max_evals, seed: f(np.zeros((2, 7))), "f takes shape (2,) or (n, 2)"),
        (lambda f, bounds, max_evals, seed: f([0, 0]) / 0, "ZeroDivisionError"),
        (lambda f, bounds, max_evals, seed: pickle.dumps(f), "in the process that it was given"),
    ],
)
def test_a_run_that_fails_says_why(algorithm, message):
    assert message in one_run(algorithm)["failure"]


def test_a_function_of_another_form_is_refused_at_once():
    with pytest.raises(TypeError, match=r"must take \(f, bounds, max_evals, seed\)"):
        small_sweep(variants=[sphere])
    with pytest.raises(ValueError, match="give it a label"):
        small_sweep(variants=[lambda f, bounds, max_evals, seed: 0])


BOTH = {"variants": {"mine": random_search, "de": "de"}}


def test_the_same_results_wherever_it_runs_and_however_it_grows(tmp_path, cluster):
    expected = comparable(small_sweep(**BOTH, workers=1))
    assert {row["nfev"] for row in expected} == {2_000}
    with ThreadPoolExecutor(2) as threads:
        for runs, workers in enumerate((2, threads, cluster.client), start=1):
            results = small_sweep(**BOTH, runs=runs, workers=workers, out=tmp_path / "study.db")
    assert comparable(results) == expected


def test_one_that_cannot_be_sent_runs_here():
    lock = threading.Condition()

    def locking(*arguments):
        with lock:
            random_search(*arguments)

    with pytest.warns(RuntimeWarning, match="runs of locking are made one at a time"):
        assert small_sweep(variants=locking, workers=2).failed == 0


def test_a_label_never_mixes_two_algorithms(tmp_path):
    def sweep(algorithm, **changes):
        return small_sweep(variants={"mine": algorithm}, workers=1, out=path, **changes)

    def reworded(f, bounds, max_evals, seed):
        random_search(f, bounds, max_evals, seed, size=1_000)  # the same points

    def changed(f, bounds, max_evals, seed):
        random_search(f, bounds / 2, max_evals, seed)

    path = tmp_path / "study.db"
    sweep(random_search)
    before = path.read_bytes()
    for changes in ({}, {"runs": 4}, {"dims": [7]}):
        with pytest.raises(ValueError, match="'mine' is another algorithm"):
            sweep(changed, **changes)
    with pytest.raises(ValueError, match="variant='function', not 'de'"):
        sweep("de")
    assert path.read_bytes() == before
    assert len(sweep(reworded, runs=4).rows()) == 8
    with pytest.warns(RuntimeWarning, match="one seed gives it different runs"):
        sweep(lambda f, bounds, max_evals, seed: random_search(f, bounds, max_evals, None))


def test_its_runs_recognise_their_problem(tmp_path):
    study = {"runs": 1, "max_evals": 100, "workers": 1, "out": tmp_path / "study.db"}
    fastde.sweep(random_search, problems={"p": (sphere, BOX)}, **study)
    with pytest.raises(ValueError, match="another objective"):
        fastde.sweep("de", problems={"p": (lambda x: sphere(x - 1), BOX)}, **study)
