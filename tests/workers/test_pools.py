"""Values, exceptions and data on their way to and from workers."""

import os
import pickle
import signal
import subprocess
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import fastde
from helpers import BOX, assert_same, is_running, run_python, start_python, wait_for

SETTINGS = {"bounds": BOX, "max_evals": 200, "seed": 1}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture(scope="module")
def process_pool():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield pool


@pytest.fixture(params=["ours", "threads", "executor", "map"])
def workers(request):
    if request.param == "ours":
        yield 2
    elif request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        pool = request.getfixturevalue("process_pool")
        yield pool if request.param == "executor" else pool.map


def test_an_objective_that_returns_the_same_array_each_time(workers):
    def reusing(x, out):
        out[0] = (x - 1) @ (x - 1)
        time.sleep(1e-5)  # another thread gets its turn
        return out

    settings = SETTINGS | {"args": (np.zeros(1),)}
    expected = fastde.minimize(reusing, **settings)
    assert_same(fastde.minimize(reusing, workers=workers, **settings), expected)


def test_an_exception_with_its_own_arguments(workers, write_module):
    source = """
        import threading
        class SolverError(Exception):
            def __init__(self, code, text):
                super().__init__(f"{text} (code {code})")
                self.code, self.lock = code, threading.Lock()
        def loss(x):
            raise SolverError(7, "no mesh")
    """
    model = write_module("failing_model", source)
    with pytest.raises(model.SolverError, match=r"^no mesh \(code 7\)\nfastde called") as caught:
        fastde.minimize(model.loss, workers=workers, **SETTINGS)
    assert caught.value.code == 7


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (FileNotFoundError, (2, "No such file", "mesh.inp")),
        (subprocess.CalledProcessError, (3, "solve")),
        (UnicodeDecodeError, ("utf-8", b"\xff", 0, 1, "invalid")),
        (SystemExit, (4,)),
    ],
)
def test_standard_exceptions_arrive_as_they_are(kind, arguments, process_pool):
    def failing(x):
        error = kind(*arguments)
        raise error

    with pytest.raises(kind) as caught:
        fastde.minimize(failing, workers=process_pool, **SETTINGS)
    assert str(caught.value) == str(kind(*arguments))
    assert "raise error" in str(caught.value.__cause__)


class Metered(Executor):
    def __init__(self, pool):
        self._pool, self._max_workers, self.sizes = pool, 2, []

    def submit(self, *task):
        self.sizes.append(len(pickle.dumps(task)))
        return self._pool.submit(*task)


def test_large_args_reach_each_worker_of_an_executor_about_once(process_pool):
    data, metered = np.ones(200_000), Metered(process_pool)
    result = fastde.minimize(np.linalg.norm, BOX, max_evals=10, workers=metered)
    assert result.nfev == 10
    fit = lambda x, data: abs(x - data[0]).sum()
    result = fastde.minimize(fit, BOX, (data,), max_evals=900, seed=1, workers=metered)
    assert result.x == pytest.approx([1, 1], abs=0.01)
    assert len(metered.sizes) > 50
    assert sum(size > data.nbytes for size in metered.sizes) <= 8


def test_dask_gets_large_args_once_and_futures_as_their_data(cluster, write_module, tmp_path):
    source = f"""
        import os, uuid
        class Data:
            def __init__(self):
                self.centre, self.bulk = 1.0, os.urandom(10**6)
            def __setstate__(self, state):
                vars(self).update(state)
                os.mkdir(os.path.join({str(tmp_path)!r}, "arrival-" + uuid.uuid4().hex))
    """
    data = write_module("bulky", source).Data()
    shift = cluster.client.scatter(np.ones(2))
    fit = lambda x, data, shift: abs(x - data.centre - shift).sum()
    settings = SETTINGS | {"max_evals": 400, "workers": cluster.client}
    assert fastde.minimize(fit, args=(data, shift), **settings).x == pytest.approx([2, 2], abs=0.1)
    assert 1 <= len(list(tmp_path.glob("arrival-*"))) <= 2


def test_workers_share_the_cores_unless_told_otherwise(monkeypatch):
    def most_threads(x):
        import threadpoolctl

        counts = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        return -max(*counts, int(os.environ.get("NUMBA_NUM_THREADS", 99)))

    for name in [name for name in os.environ if name.endswith("_THREADS")]:
        monkeypatch.delenv(name)
    assert fastde.minimize(most_threads, BOX, max_evals=4, workers=os.cpu_count() + 1).fun == -1
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert fastde.minimize(most_threads, BOX, max_evals=4, workers=os.cpu_count() + 1).fun == -3


def test_a_program_with_no_standard_streams():
    script = """
        import sys, fastde
        out, sys.stdout, sys.stderr = sys.stdout, None, None
        result = fastde.minimize(lambda x: x @ x, [(0, 1)], max_evals=20, workers=2, progress=True)
        results = fastde.sweep("de", "classic", 2, ["sphere"], runs=1)
        print(result.nfev, len(results.rows()), file=out)
    """
    assert run_python(script).split() == ["20", "1"]


SLOW_POINT = """
    import pathlib, signal, sys, time, uuid, fastde
    signal.signal(signal.SIGINT, signal.default_int_handler)
    folder, slow = pathlib.Path(sys.argv[1]), int(sys.argv[2])
    settings = dict(bounds=[(-5, 5)] * 2, pop_size=40, max_evals=160, seed=1, variant="de")
    points = []
    fastde.minimize(lambda x: points.append(x[0]) or x @ x, **settings)
    def loss(x):
        while x[0] == points[slow] and not (folder / "go").exists():
            time.sleep(0.01)
        (folder / f"done-{points.index(x[0])}-{uuid.uuid4().hex}").touch()
        return x @ x
    fastde.minimize(loss, workers=2, checkpoint=folder / "run", **settings)
"""


@posix_only
@pytest.mark.parametrize(("blow", "slow"), [("SIGINT", 3), ("SIGKILL", 3), ("SIGKILL", 159)])
def test_values_that_overtake_a_slow_one_are_saved(blow, slow, tmp_path):
    path, others = tmp_path / "run", 40 * (slow // 40) + 39
    with start_python(SLOW_POINT, tmp_path, slow, stderr=subprocess.DEVNULL) as process:
        try:
            saved = lambda: path.exists() and fastde.Optimizer.load(path).result.nfev == others
            wait_for(saved, seconds=60)
        finally:
            process.send_signal(getattr(signal, blow))
    for done in tmp_path.glob("done-*"):
        done.unlink()
    (tmp_path / "go").touch()
    run_python(SLOW_POINT, tmp_path, slow)
    assert 160 - others <= len(list(tmp_path.glob("done-*"))) <= 160 - others + 3  # the witnesses
    settings = {"pop_size": 40, "max_evals": 160, "seed": 1, "variant": "de"}
    expected = fastde.minimize(lambda x: x @ x, BOX, **settings)
    assert_same(fastde.Optimizer.load(path).result, expected)


@posix_only
@pytest.mark.parametrize("blow", ["SIGINT", "SIGKILL"])
def test_no_worker_or_simulator_outlives_the_caller(blow):
    script = """
        import os, signal, subprocess, sys, fastde
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def loss(x):
            with subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"]) as child:
                os.write(1, f"{os.getpid()} {child.pid}\\n".encode())
        fastde.minimize(loss, [(0, 1)], workers=2)
    """
    with start_python(script, stderr=subprocess.DEVNULL) as process:
        started = process.stdout.readline().split() + process.stdout.readline().split()
        assert [is_running(each) for each in started] == [True] * 4
        process.send_signal(getattr(signal, blow))
    wait_for(lambda: not any(map(is_running, started)), seconds=60)


def test_max_time_holds_while_an_evaluation_hangs():
    def hanging(x):
        time.sleep(600 * (x[0] == 1))
        return x @ x

    for seconds in (2, 10, 50):  # on a busy machine, the workers may take that long to start
        settings = {"x0": [[0, 0], [1, 1]], "max_evals": 99, "max_time": seconds, "workers": 2}
        if (result := fastde.minimize(hanging, BOX, **settings)).nfev:
            break
    assert (result.success, result.fun) == (False, 0)


def test_parallel_helpers_under_the_workqueue_layer():
    script = """
        import concurrent.futures, numba, numpy as np, fastde
        @numba.njit(parallel=True, nogil=True)
        def helper(x, data):
            total = 0.0
            for i in numba.prange(len(data)):
                total += (x[0] - data[i]) ** 2
            return total
        @numba.njit
        def jitted(x, data):
            return helper(x, data)
        args, box = (np.ones(20_000),), [(-5, 5)]
        plain = lambda x, data: helper(x, data)
        problems = {"a": {"func": jitted, "bounds": box, "args": args}}
        with concurrent.futures.ThreadPoolExecutor(2) as threads:
            print(fastde.minimize(plain, box, args, max_evals=600, seed=1, workers=threads).x[0])
            for workers in (threads, 2):
                results = fastde.sweep(problems=problems, runs=4, max_evals=600, workers=workers)
                print(results.rows(details=True)[-1]["x"][0])
    """
    found = run_python(script, NUMBA_THREADING_LAYER="workqueue").split()
    assert list(map(float, found)) == pytest.approx([1, 1, 1], abs=0.01)


def in_a_pool(workers):
    return fastde.minimize(lambda x: x @ x, workers=workers, **SETTINGS)


def test_workers_inside_a_pools_worker():
    with get_context("spawn").Pool(1) as pool:
        assert_same(pool.apply(in_a_pool, [2]), in_a_pool(1))
