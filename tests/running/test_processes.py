"""Forks and signals."""

import os
import signal

import pytest

import fastde
from helpers import run_python, start_python

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@posix_only
def test_forked_children_work_and_draw_their_own_seeds():
    code = """
        import multiprocessing, fastde
        problem = fastde.problems.classic("rastrigin", 100)
        def run(seed):
            result = fastde.minimize(problem, max_evals=5_000, workers=2, seed=seed)
            return result.seed, result.fun
        run(None)
        with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
            found = pool.map_async(run, [None, None], chunksize=1).get(200)
        print(found[0] != found[1], found == [run(seed) for seed, _ in found])
    """
    assert run_python(code).split() == ["True", "True"]


@posix_only
def test_ctrl_c_ends_a_compiled_run(tmp_path):
    code = """
        import signal, sys, threading, time, fastde
        signal.signal(signal.SIGINT, signal.default_int_handler)
        problem = fastde.problems.classic("rastrigin")
        optimizer = fastde.Optimizer(problem.bounds, max_evals=1e15, xtol=0)
        def announce():
            while optimizer._search.state.used < 100_000:
                time.sleep(0.01)
            print("running", flush=True)
        threading.Thread(target=announce, daemon=True).start()
        try:
            optimizer.run(problem, checkpoint=sys.argv[1])
        except KeyboardInterrupt:
            print(optimizer.result.nfev)
    """
    with start_python(code, tmp_path / "run") as process:
        assert process.stdout.readline() == "running\n"
        process.send_signal(signal.SIGINT)
        nfev = int(process.communicate(timeout=100)[0])
    assert fastde.Optimizer.load(tmp_path / "run").result.nfev == nfev >= 100_000
