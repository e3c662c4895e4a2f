"""Compiling, and the cache of what was compiled."""

import hashlib
import pickle
import shutil
from pathlib import Path

import pytest
from numba.core.serialize import dumps

import fastde
import fastde_kernels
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
        cache._SOURCES = cache._digest_of_sources()
        import fastde
        print(fastde.problems.classic("sphere", 2)([1, 2]), cache.cache_folder())
    """
    nowhere = dict.fromkeys(("HOME", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(blocked))
    assert run_python(code, **nowhere).split() == ["5.0", "None"]


def _with_checksum(payload):
    return hashlib.sha256(payload).digest() + payload


def _without_its_symbol(entry):
    library, description, *rest = pickle.loads(entry[hashlib.sha256().digest_size :])
    description.mangled_name += "_elsewhere"
    return _with_checksum(dumps((library, description, *rest)))


@pytest.mark.parametrize(
    "damage",
    [lambda entry: entry[:-99], lambda entry: _with_checksum(b"no pickle"), _without_its_symbol],
    ids=["cut short", "unreadable", "without its symbol"],
)
def test_a_damaged_entry_is_compiled_again(tmp_path, damage):
    code = "from fastde_kernels.state import keys; print(keys.key_of(1.0, 0.0))"
    expected = run_python(code, NUMBA_CACHE_DIR=str(tmp_path))
    (stored,) = tmp_path.glob("*/*keys.key_of-*")
    stored.write_bytes(damage(stored.read_bytes()))
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == expected


@pytest.fixture
def package(tmp_path):
    """A copy of the kernels, with one more that reads a constant from another file."""
    copy = tmp_path / "fastde_kernels"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(fastde_kernels.__file__).parent, copy, ignore=ignored)
    (copy / "limits.py").write_text("LIMIT = 1")
    (copy / "reader.py").write_text(
        "from fastde_kernels.limits import LIMIT\n"
        "from fastde_kernels.machine.compiler import kernel\n"
        "limit = kernel(lambda: LIMIT)\n"
    )
    return copy


def _limit_in(package, after_import=""):
    code = f"from fastde_kernels.reader import limit\n{after_import}\nprint(limit())"
    folders = {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": str(package.parent / "cache")}
    return int(run_python(code, **folders))


def test_an_edit_to_any_kernel_file_starts_a_new_cache(package):
    assert _limit_in(package) == 1
    (before,) = package.parent.glob("cache/*")
    (package / "limits.py").write_text("LIMIT = 22")
    assert _limit_in(package) == 22
    assert not before.exists()


def test_an_update_after_the_import_leaves_no_old_code_under_the_new_key(package):
    update = f"open({str(package / 'limits.py')!r}, 'w').write('LIMIT = 22')"
    assert _limit_in(package, update) == 1
    assert _limit_in(package) == 22


def test_a_disabled_jit_is_named():
    code = """
        import fastde
        try:
            fastde.minimize(sum, [(0, 1)])
        except RuntimeError as error:
            print(error)
    """
    assert "NUMBA_DISABLE_JIT" in run_python(code, NUMBA_DISABLE_JIT="1")
