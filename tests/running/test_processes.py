"""Fresh processes, forks, signals and the compile cache."""

import os
import signal

import pytest

import fastde
from fastde_kernels.machine import cache
from helpers import BOX, jitted_sphere, run_python, start_python

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def test_a_new_process_compiles_no_kernel_and_gives_the_same_bits():
    expected = fastde.minimize(jitted_sphere, BOX, seed=1, max_evals=500)
    code = """
        import numba, sys, fastde
        sphere = numba.njit(lambda x: x[0] * x[0] + x[1] * x[1])
        with numba.core.event.install_recorder("numba:compile") as recorder:
            result = fastde.minimize(sphere, [(-5, 5)] * 2, seed=1, max_evals=500)
        assert {event.data["dispatcher"] for _, event in recorder.buffer} == {sphere}
        unwanted = ["variants.jso", "variants.auto", "engine.parallel"]
        assert not {f"fastde_kernels.{name}" for name in unwanted} & set(sys.modules)
        assert not {"scipy.stats", "matplotlib", "loky", "tqdm"} & set(sys.modules)
        print(result.fun.hex())
    """
    assert run_python(code).strip() == expected.fun.hex()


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


def test_with_no_writable_folder_kernels_compile_without_a_cache(tmp_path):
    (blocked := tmp_path / "file").touch()
    code = """
        import os, pathlib
        from fastde_kernels.machine import cache
        cache._PACKAGE = pathlib.Path(os.environ["HOME"])
        import fastde
        print(fastde.problems.classic("sphere", 2)([1, 2]), cache.cache_folder())
    """
    nowhere = dict.fromkeys(("HOME", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(blocked))
    assert run_python(code, **nowhere).split() == ["5.0", "None"]


def test_a_damaged_cache_is_compiled_again(tmp_path):
    code = "from fastde_kernels.state import keys; print(keys.key_of(1.0, 0.0))"
    expected = run_python(code, NUMBA_CACHE_DIR=str(tmp_path))
    (stored,) = tmp_path.glob("*/state.keys.key_of-*")
    stored.write_bytes(stored.read_bytes()[:-99])
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == expected


def test_an_edit_to_any_kernel_file_starts_a_new_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    monkeypatch.setattr(cache, "_candidate_roots", lambda: [tmp_path / "cache"])
    before = cache.cache_folder.__wrapped__()
    (tmp_path / "helper.py").write_text("LIMIT = 2")
    assert cache.cache_folder.__wrapped__() != before
    assert not before.exists()


def test_a_disabled_jit_is_named():
    code = """
        import fastde
        try:
            fastde.minimize(sum, [(0, 1)])
        except RuntimeError as error:
            print(error)
    """
    assert "NUMBA_DISABLE_JIT" in run_python(code, NUMBA_DISABLE_JIT="1")
