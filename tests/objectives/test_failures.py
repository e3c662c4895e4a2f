"""Objectives that raise, crash and hang."""

import math
import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from fastde import Choice, Optimizer, minimize
from helpers import BOX, KINDS, Spy, as_kind, assert_same, is_running, sphere, wait_for

SETTINGS = {"bounds": BOX, "max_evals": 300, "seed": 1}


@numba.njit
def raising(x):
    if x[0] > 2:
        raise ValueError("no mesh")
    return (x[0] - 1) ** 2 + x[1] ** 2


def with_nan(x):
    return math.nan if x[0] > 2 else raising(x)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("workers", [1, 2, map])
def test_a_skipped_exception_ranks_as_nan(kind, workers):
    expected = minimize(with_nan, **SETTINGS)
    assert 0 < expected.nfail < expected.nfev
    result = minimize(**as_kind(raising, kind), workers=workers, on_error="skip", **SETTINGS)
    assert_same(result, expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("workers", [1, 2])
def test_an_exception_has_a_note_with_its_point(kind, workers):
    only_there = SETTINGS | {"max_evals": 1}
    with pytest.raises(ValueError, match="no mesh") as caught:
        minimize(**as_kind(raising, kind), workers=workers, x0=[3.25, 0.5], **only_there)
    assert "x = [3.25, 0.5]" in caught.value.__notes__[-1]


def test_the_note_gives_names():
    with pytest.raises(KeyError) as caught:
        minimize(lambda p: {"He": 1}[p["gas"]], {"gas": Choice(["He", "Ar"])})
    assert caught.value.__notes__ == ["fastde called the objective at {'gas': 'Ar'}"]


@pytest.mark.parametrize("settings", [{}, {"workers": 2}, {"asynchronous": True}])
def test_a_hundred_failures_at_first_raise_the_first(settings):
    def misspelt(x):
        raise NameError(f"at {x[0]}")

    with pytest.raises(NameError, match="first 100 evaluations all failed") as caught:
        minimize(misspelt, on_error="skip", x0=[0.5, 0], **SETTINGS, **settings)
    assert "workers" in settings or str(caught.value) == "at 0.5"


def test_a_short_run_of_failures_is_no_success():
    result = minimize(lambda x: 1 / 0, BOX, max_evals=50, on_error="skip")
    assert (result.success, result.nfail, result.nfev) == (False, 50, 50)
    assert "ZeroDivisionError" in result.message


def test_ctrl_c_is_not_skipped():
    def interrupted(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, on_error="skip", **SETTINGS)


def test_a_value_of_the_wrong_kind_is_no_success():
    with pytest.raises((TypeError, ValueError), match="number"):
        minimize(lambda x: "done", on_error="skip", **SETTINGS)


FEW = {"bounds": BOX, "max_evals": 30, "pop_size": 10, "seed": 1, "x0": [[0, 1], [5, 5]]}


def failing_in_the_corner(fail):
    return lambda x: fail() if x[0] == x[1] == 5 else x @ x


@pytest.mark.parametrize(
    ("fail", "settings"),
    [
        (lambda: os._exit(1), {"workers": 2}),
        (os.abort, {"eval_timeout": 100}),
        (lambda: sys.exit(3), {"workers": 1}),
        (lambda: time.sleep(600), {"eval_timeout": 3}),
    ],
    ids=["exit", "abort", "SystemExit", "hang"],
)
def test_a_dead_or_late_worker_costs_one_evaluation(fail, settings, tmp_path):
    expected = minimize(failing_in_the_corner(lambda: math.nan), **FEW)
    for _ in range(2):  # the second call resumes
        kept = {"on_error": "skip", "checkpoint": tmp_path / "run"}
        assert_same(minimize(failing_in_the_corner(fail), **FEW, **settings, **kept), expected)
    assert expected.nfail == 1


def test_a_run_that_a_crash_ended_goes_on_with_skip(tmp_path):
    crashing = failing_in_the_corner(lambda: os._exit(1))
    settings = FEW | {"workers": 2, "checkpoint": tmp_path / "run"}
    with pytest.raises(RuntimeError, match="worker"):
        minimize(crashing, **settings)
    result = minimize(crashing, on_error="skip", **settings)
    assert (result.success, result.nfail, result.nfev) == (True, 1, 30)


def hanging_simulator(folder):
    """It starts two programs, of which one leaves the process group."""

    def hang():
        command = [sys.executable, "-c", "import time; time.sleep(600)"]
        leaves = sys.platform == "linux"
        children = [subprocess.Popen(command, start_new_session=flag) for flag in (False, leaves)]
        (folder / "new").write_text(" ".join(map(str, [os.getpid(), *(c.pid for c in children)])))
        (folder / "new").replace(folder / "ids")
        children[0].wait()

    return failing_in_the_corner(hang)


def assert_all_ended(folder):
    ids = (folder / "ids").read_text().split()
    assert len(ids) == 3
    wait_for(lambda: not any(map(is_running, ids)), seconds=30)


@pytest.mark.skipif(os.name != "posix", reason="needs ps")
def test_a_time_out_raises_and_ends_all_that_was_started(tmp_path):
    with pytest.raises(TimeoutError, match=r"(?s)eval_timeout.*x = \[5.0, 5.0\]"):
        minimize(hanging_simulator(tmp_path), eval_timeout=3, **FEW)
    assert_all_ended(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="needs ps")
@pytest.mark.parametrize("settings", [{}, {"on_error": "skip"}, {"asynchronous": True}])
def test_max_time_ends_a_hanging_simulator(tmp_path, settings):
    for seconds in (2, 10, 50):  # on a busy machine, the workers may take that long to start
        changes = {"max_evals": 10**9, "max_time": seconds, "xtol": 0, "workers": 2}
        result = minimize(hanging_simulator(tmp_path), **FEW | changes, **settings)
        if result.fun <= 1 and (tmp_path / "ids").exists():
            break
    assert result.fun <= 1
    assert_all_ended(tmp_path)


def test_a_late_task_on_an_executor_is_abandoned():
    is_released = threading.Event()
    late = failing_in_the_corner(lambda: is_released.wait() and -1.0)
    with ThreadPoolExecutor(2) as threads:
        try:
            result = minimize(late, workers=threads, eval_timeout=2, on_error="skip", **FEW)
        finally:
            is_released.set()
    assert (result.nfail, result.nfev) == (1, 30)
    assert result.fun >= 0


def test_polish_skips_too():
    def on_a_cliff(x):
        return (x[0] - 3) ** 2 + x[1] ** 2 + 0 * math.sqrt(2 - x[0])

    result = minimize(on_a_cliff, BOX, max_evals=3_000, polish=True, on_error="skip", seed=1)
    assert result.x == pytest.approx([2, 0], abs=1e-3)


def test_nfail_counts_nan_that_is_told():
    optimizer = Optimizer(BOX, pop_size=10)
    optimizer.ask()
    optimizer.tell([np.nan] * 3 + [np.inf] + [1] * 6)
    assert optimizer.result.nfail == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"on_error": "ignore"}, "'raise' or 'skip'"),
        ({"eval_timeout": 0}, "above 0"),
        ({"eval_timeout": -1}, "eval_timeout"),
        ({"eval_timeout": 1, "workers": map}, "cannot watch a map"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        minimize(with_nan, BOX, **settings)


def breaking_down_after(calls):
    spy = Spy()

    def simulate(x):
        if len(spy.values) >= calls:
            raise OSError("no licence")
        return spy(x)

    return simulate


def test_an_outage_until_the_end_is_no_success():
    result = minimize(breaking_down_after(30), on_error="skip", **SETTINGS)
    assert (result.success, result.nfail) == (False, 270)
    assert re.search("last 270 evaluations all failed.*OSError: no licence", result.message)
    assert minimize(breaking_down_after(290), on_error="skip", **SETTINGS).success


def test_an_outage_on_resuming_is_not_blamed_on_the_checkpoint(tmp_path):
    settings = SETTINGS | {"on_error": "skip", "checkpoint": tmp_path / "run"}
    minimize(sphere, callback=lambda result: True, **settings)
    with pytest.raises(OSError, match=r"(?s)no licence.*which is intact"):
        minimize(breaking_down_after(0), **settings)
    assert_same(minimize(sphere, **settings), minimize(sphere, **SETTINGS))


def test_a_checkpoint_of_nothing_but_failures_gives_way(tmp_path):
    settings = SETTINGS | {"on_error": "skip", "checkpoint": tmp_path / "run"}
    with pytest.raises(OSError, match="first 100"):
        minimize(breaking_down_after(0), **settings)
    assert_same(minimize(sphere, **settings), minimize(sphere, **SETTINGS))


def test_max_time_holds_while_a_checkpoint_is_checked(tmp_path, monkeypatch):
    monkeypatch.setattr("fastde._checkpoint.autosave._LEAST_PATIENCE", 0)
    minimize(sphere, checkpoint=tmp_path / "run", **SETTINGS)
    with pytest.raises(TimeoutError, match="intact"):
        minimize(
            lambda x: time.sleep(600),
            checkpoint=tmp_path / "run",
            workers=2,
            max_time=1,
            **SETTINGS,
        )
