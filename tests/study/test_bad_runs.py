"""One bad run never stops the others, and sweeps that share a file do not harm each other."""

import os
import sqlite3
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from multiprocessing import get_context

import numba
import numpy as np
import pytest

import fastde
from helpers import BOX, comparable, run_python, small_sweep, wait_for

SMALL = {"variants": "de", "runs": 2, "max_evals": 100, "progress": False}
SOUND = (lambda x: x @ x, BOX)


def failures(results):
    return {row["function"]: row["failure"] for row in results.rows()}


def raise_(error):
    raise error


BAD = {
    "exits": (lambda x: os._exit(1), BOX),
    "quits": (lambda x: sys.exit("no licence"), BOX),
    "undecodable": (lambda x: raise_(OSError("cannot read " + os.fsdecode(b"caf\xe9"))), BOX),
}


@pytest.mark.parametrize("on_executor", [False, True])
def test_runs_that_end_their_worker_fail_alone(on_executor, tmp_path):
    settings = SMALL | {"problems": BAD | {"sound": SOUND}, "out": tmp_path / "study.db"}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        results = fastde.sweep(workers=pool if on_executor else 2, **settings)
    assert (results.failed, results.missing) == (6, 0)
    found = failures(results)
    assert found["sound"] is None
    assert "worker process died" in found["exits"]
    assert "no licence" in found["quits"]
    assert "cannot read caf" in found["undecodable"]


def test_bad_runs_on_one_worker():
    problems = {"quits": BAD["quits"], "undecodable": BAD["undecodable"], "sound": SOUND}
    assert fastde.sweep(problems=problems, workers=1, **SMALL).failed == 4


def test_one_worker_is_the_calling_thread():
    script = """
        import signal, fastde
        def loss(x):
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            return x @ x
        print(fastde.sweep(problems={"a": (loss, [(0, 1)])}, runs=2, max_evals=9, workers=1).failed)
    """
    assert run_python(script).strip() == "0"


@pytest.mark.parametrize("workers", ["default", "threads"])
def test_a_jitted_fit_that_writes_into_its_args(workers):
    @numba.njit
    def fit(x, times, model):
        for i in range(len(times)):
            model[i] = x[0] * times[i] + x[1]
        total = 0.0
        for i in range(len(times)):
            total += (model[i] - 2 * times[i] - 1) ** 2
        return total

    problem = {"func": fit, "bounds": BOX, "args": (np.linspace(0, 1, 5_000), np.zeros(5_000))}
    settings = SMALL | {"problems": {"line": problem}, "runs": 8, "max_evals": 3_000}
    with ThreadPoolExecutor(2) as threads:
        shared = fastde.sweep(workers=threads if workers == "threads" else 2, **settings)
    assert comparable(shared) == comparable(fastde.sweep(workers=1, **settings))


def test_a_problem_that_cannot_travel_runs_at_home():
    lock = threading.Lock()
    problems = {"local": (lambda x: x @ x + lock.locked(), BOX), "sound": SOUND}
    with pytest.warns(RuntimeWarning, match="runs of local are made one at a time"):
        results = fastde.sweep(problems=problems, workers=2, **SMALL)
    assert (results.failed, results.missing) == (0, 0)


def test_an_objective_that_never_worked_does_not_claim_its_name(tmp_path):
    settings, data = SMALL | {"workers": 1, "out": tmp_path / "study.db"}, tmp_path / "data"
    first = {"mine": (lambda x: x @ x + float(data.read_text()), BOX)}
    assert fastde.sweep(problems=first, **settings).failed == 2
    assert fastde.sweep(problems={"mine": SOUND}, **settings).failed == 0
    with pytest.raises(ValueError, match="this objective fails"):
        fastde.sweep(problems=first, **settings | {"runs": 3})
    data.write_text("1")
    with pytest.raises(ValueError, match="another objective"):
        fastde.sweep(problems=first, **settings | {"runs": 3})


def interrupted_by(other_sweep, then):
    """An objective during whose first call another sweep comes and goes."""
    waiting = [other_sweep]

    def objective(x):
        if waiting:
            waiting.pop()()
        return then(x)

    return {"mine": (objective, BOX)}


def test_a_failure_never_replaces_a_result(tmp_path):
    settings = SMALL | {"workers": 1, "out": tmp_path / "study.db"}
    other = lambda: fastde.sweep(problems={"mine": SOUND}, **settings)
    results = fastde.sweep(problems=interrupted_by(other, lambda x: 1 / 0), **settings)
    assert (results.failed, len(results.rows())) == (0, 2)


def test_two_objectives_that_start_on_one_name_are_not_mixed(tmp_path):
    settings = SMALL | {"workers": 1, "out": tmp_path / "study.db"}
    other = lambda: fastde.sweep(problems={"mine": SOUND}, **settings)
    with pytest.raises(ValueError, match="another objective"):
        fastde.sweep(problems=interrupted_by(other, lambda x: x[0]), **settings | {"runs": 4})
    assert len(fastde.load_results(settings["out"]).rows()) == 2


def test_no_lock_is_held_while_an_objective_is_called(tmp_path):
    settings = SMALL | {"workers": 1, "out": tmp_path / "study.db", "max_evals": 10}
    fastde.sweep(problems={"mine": SOUND}, **settings)

    def locking(x):
        with closing(sqlite3.connect(settings["out"], timeout=0)) as connection:
            connection.execute("BEGIN EXCLUSIVE")
        return x @ x

    assert fastde.sweep(problems={"mine": (locking, BOX)}, **settings | {"runs": 3}).failed == 0


def test_reading_a_study_keeps_the_locks_of_this_process(tmp_path):
    small_sweep(out=(path := tmp_path / "study.db"))
    intruder = """
        import sqlite3, sys
        try:
            sqlite3.connect(sys.argv[1], timeout=0).execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            print(error)
    """
    with closing(sqlite3.connect(path, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")  # as a sweep on another thread does
        assert len(fastde.load_results(path).rows()) == 12
        assert "locked" in run_python(intruder, path)


def test_too_many_runs_are_refused_at_once(tmp_path):
    with pytest.raises(ValueError, match="above the limit of 10,000,000"):
        small_sweep(runs=10**9, out=tmp_path / "study.db")
    assert os.listdir(tmp_path) == []


def test_a_cluster_sees_all_the_work_that_waits(cluster, tmp_path):
    """An adaptive one sizes itself by that."""

    def held_up(x):
        while not (tmp_path / "go").exists():
            time.sleep(0.05)
        return x @ x

    settings = SMALL | {"problems": {"slow": (held_up, BOX)}, "runs": 60, "max_evals": 10}
    waiting = lambda: cluster.client.run_on_scheduler(
        lambda dask_scheduler: len(dask_scheduler.tasks)
    )
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(fastde.sweep, workers=cluster.client, **settings)
        try:
            wait_for(lambda: waiting() == 60, seconds=60)
        finally:
            (tmp_path / "go").touch()
        assert len(running.result().rows()) == 60
