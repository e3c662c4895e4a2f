"""A jitted objective gives the same answer on several threads as on one."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from fastde import minimize
from helpers import BOX, assert_same, bumpy, run_python, wait_for

LENGTH = 20_000


@pytest.fixture(autouse=True)
def _three_threads_on_any_machine(monkeypatch):
    monkeypatch.setattr("fastde._objectives.compiled.most_threads", lambda: 3)


@numba.njit
def fit(x, written, read):
    for k in range(len(written)):
        written[k] = x[k % 2] - 1
    return np.sum(read * read)


class Work(NamedTuple):
    is_on: bool
    model: np.ndarray


fit_in_named_tuple = numba.njit(lambda x, work: fit(x, work.model, work.model))
fit_in_list = numba.njit(lambda x, work: fit(x, work[0], work[0]))
fit_in_nest = numba.njit(lambda x, work: fit(x, work[0][0][0][0][0], work[0][0][0][0][0]))

WORK = {
    "one array": lambda model: (fit, (model, model)),
    "a view": lambda model: (fit, (model, model[::-1])),
    "a read-only view": lambda model: (fit, (model, sliding_window_view(model, 2))),
    "one buffer": lambda model: (fit, (np.frombuffer(model.data), np.frombuffer(model.data))),
    "a named tuple": lambda model: (fit_in_named_tuple, (Work(True, model),)),
    "a typed list": lambda model: (fit_in_list, (numba.typed.List([model]),)),
    "deep in tuples": lambda model: (fit_in_nest, ((((((model,),),),),),)),
}


@pytest.mark.parametrize("form", WORK)
def test_an_objective_may_write_into_its_args(form):
    function, args = WORK[form](np.zeros(LENGTH))
    runs = [minimize(function, BOX, args, max_evals=3_000, workers=n, seed=1) for n in (1, 3)]
    assert_same(*runs)


@numba.njit
def counted(x, calls):
    calls[0] += 1
    return np.sin(np.arange(50_000) * x[0]).sum()


def _calls_on_the_callers_thread(calls):
    """Of 200 slow ones. The other threads count theirs in copies."""
    minimize(counted, BOX, (calls,), max_evals=200, xtol=0, workers=2, seed=1)
    return calls[0]


def test_the_work_is_shared():
    wait_for(lambda: _calls_on_the_callers_thread(np.zeros(1)) < 200, seconds=60)


def test_args_too_large_to_copy_get_one_thread(monkeypatch):
    monkeypatch.setattr("fastde._objectives.thread_args.memory_limit", lambda: 10_000)
    assert _calls_on_the_callers_thread(np.zeros(1_000)[:1]) == 200


def test_no_helper_outlives_a_run_that_raises():
    @numba.njit
    def picky(x):
        if abs(x[0] - 1) < 1e-3:
            raise ValueError("too near", x[0])
        return (x[0] - 1) ** 2

    before = set(threading.enumerate())
    with pytest.raises(ValueError, match="too near"):
        minimize(picky, BOX, workers=3, seed=1)
    assert set(threading.enumerate()) <= before


def test_runs_at_the_same_time_each_have_their_threads():
    run = lambda workers: minimize(bumpy, [(-5, 5)] * 30, max_evals=50_000, workers=workers, seed=1)
    with ThreadPoolExecutor(3) as pool:
        alone, *shared = pool.map(run, [1, 2, 3])
    for result in shared:
        assert_same(result, alone)


def _simulate(x):
    time.sleep(0.001)
    if threading.current_thread() is not threading.main_thread() or abs(x[0]) < 0.01:
        raise KeyError("mine")
    return x[0] ** 2


@numba.njit
def _in_object_mode(x):
    with numba.objmode(value="f8"):
        value = _simulate(x)
    return value


def test_an_exception_in_object_mode_arrives():
    with pytest.raises(KeyError, match="mine"):
        minimize(numba.njit(lambda x: _in_object_mode(x)), BOX, workers=2, seed=1)


def test_a_parallel_helper_runs_under_a_threading_layer_that_takes_one_caller():
    code = """
        import numba, fastde
        from concurrent.futures import ThreadPoolExecutor

        @numba.njit(parallel=True)
        def helper(x):
            total = 0.0
            for i in numba.prange(len(x)):
                total += (x[i] - 1) ** 2
            return total

        loss = numba.njit(lambda x: helper(x))
        run = lambda seed: fastde.minimize(loss, [(-5, 5)] * 2, max_evals=600, workers=2, seed=seed)
        with ThreadPoolExecutor(2) as pool:
            print(max(result.fun for result in [run(0), *pool.map(run, range(4))]))
    """
    assert float(run_python(code, NUMBA_THREADING_LAYER="workqueue", NUMBA_NUM_THREADS="2")) < 1e-3
