"""Compiling, and the cache of what was compiled."""

import fastde
from fastde_kernels.machine import cache
from helpers import BOX, jitted_sphere, run_python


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
