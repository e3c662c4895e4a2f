"""Objectives on other threads and processes."""

import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numba
import numpy as np
import pytest

from fastde import minimize
from helpers import BOX, assert_same, bumpy, jitted_sphere, run_python, sphere

SETTINGS = {"bounds": BOX, "max_evals": 150, "seed": 1}


@pytest.mark.parametrize("batch", [False, True])
def test_closures_with_large_args_on_processes(batch):
    centre, data = 2.0, np.ones(50_000)
    closure = lambda x, data: ((x - centre * data[0]) ** 2).sum(-1)
    settings = SETTINGS | {"args": (data,), "batch": batch}
    assert_same(minimize(closure, workers=2, **settings), minimize(closure, **settings))


def test_two_processes_work_at_the_same_time(tmp_path):
    def meeting(x):
        (tmp_path / str(os.getpid())).touch()
        deadline = time.monotonic() + 100
        while len(list(tmp_path.iterdir())) < 2:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return x @ x

    assert_same(minimize(meeting, workers=2, **SETTINGS), minimize(lambda x: x @ x, **SETTINGS))
    assert str(os.getpid()) not in os.listdir(tmp_path)


def test_a_standard_process_pool():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for workers in (pool, pool.map):
            assert_same(minimize(np.sum, workers=workers, **SETTINGS), minimize(np.sum, **SETTINGS))


def test_a_dask_client(cluster):
    plane = lambda x: x.sum()
    assert_same(minimize(plane, workers=cluster.client, **SETTINGS), minimize(plane, **SETTINGS))


def test_an_exception_on_a_process():
    def failing(x):
        raise ValueError("mine")

    with pytest.raises(ValueError, match=r"^mine\nfastde called the objective "):
        minimize(failing, BOX, workers=2)


def test_an_exception_on_a_thread():
    @numba.njit
    def failing(x):
        if x[0] > 4.99:
            raise ValueError("mine")
        return -x[0]

    for seed in range(5):
        with pytest.raises(ValueError, match=r"^mine\nfastde called the objective "):
            minimize(failing, BOX, workers=2, pop_size=4_000, seed=seed)


def test_a_dead_worker_is_an_error_and_the_next_run_works():
    with pytest.raises(RuntimeError, match="worker process died"):
        minimize(lambda x: os._exit(1), BOX, workers=2)
    assert minimize(lambda x: x @ x, workers=2, **SETTINGS).nfev == 150


def test_an_objective_that_cannot_travel():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent"):
        minimize(lambda x: lock.locked(), BOX, workers=2)


@pytest.mark.parametrize("workers", [1, 2])
def test_runs_on_several_threads_at_once(workers):
    run = lambda seed: minimize(bumpy, [(-5, 5)] * 9, seed=seed, workers=workers)
    with ThreadPoolExecutor(4) as pool:
        for seed, result in enumerate(pool.map(run, range(8))):
            assert_same(result, minimize(bumpy, [(-5, 5)] * 9, seed=seed))


def test_a_run_inside_an_objective():
    nested = lambda x: sphere(x - 1) + minimize(jitted_sphere, [(1, 2)], seed=1).fun
    assert minimize(nested, **SETTINGS).fun == pytest.approx(1, abs=0.1)


def test_our_processes_start_without_importing_numba():
    script = """
        import sys, fastde
        loaded = lambda x: float("numba" in sys.modules)
        print(fastde.minimize(loaded, [(0, 1)], max_evals=10, workers=2).fun)
    """
    assert run_python(script).strip() == "0.0"
