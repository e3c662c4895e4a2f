"""Compiling, and the cache of what was compiled."""

import shutil
from pathlib import Path

import pytest

import fastde
import fastde_kernels
from helpers import BOX, jitted_sphere, run_python


def test_a_new_process_compiles_no_kernel_and_gives_the_same_bits():
    expected = fastde.minimize(jitted_sphere, BOX, seed=1, max_evals=500)
    code = """
        import numba, sys, fastde
        sphere = numba.njit(lambda x: x[0] * x[0] + x[1] * x[1])
        result = fastde.minimize(sphere, [(-5, 5)] * 2, seed=1, max_evals=500)
        unwanted = ["variants.jso", "variants.auto", "engine.parallel"]
        unwanted.append("machine.lowering.front_end")
        assert not {f"fastde_kernels.{name}" for name in unwanted} & set(sys.modules)
        assert not {"scipy.stats", "matplotlib", "loky", "tqdm"} & set(sys.modules)
        print(result.fun.hex())
    """
    assert run_python(code).strip() == expected.fun.hex()


def test_with_no_writable_folder_kernels_compile_without_a_cache(tmp_path):
    (blocked := tmp_path / "file").touch()
    code = """
        import os, pathlib
        from fastde_kernels.machine import storage
        storage._PACKAGE = pathlib.Path(os.environ["HOME"])
        storage._SOURCES = storage._digest_of_sources()
        import fastde
        print(fastde.problems.classic("sphere", 2)([1, 2]), storage.cache_folder())
    """
    nowhere = dict.fromkeys(("HOME", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(blocked))
    assert run_python(code, **nowhere).split() == ["5.0", "None"]


KEY_OF_ONE = """
    import sys
    from fastde_kernels.state import keys
    print(keys.decode_value(keys.key_of(1.0, 0.0)), "numba" in sys.modules)
"""


@pytest.mark.parametrize(
    "damage",
    [lambda entry: entry[:-99], lambda entry: entry[:99] + b"?" + entry[100:], lambda _: b""],
)
def test_a_damaged_entry_is_compiled_again(tmp_path, damage):
    run_python(KEY_OF_ONE, NUMBA_CACHE_DIR=str(tmp_path))
    (stored,) = tmp_path.glob("*/*keys.key_of-*")
    stored.write_bytes(damage(stored.read_bytes()))
    assert run_python(KEY_OF_ONE, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["1.0", "True"]
    assert run_python(KEY_OF_ONE, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["1.0", "False"]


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
        "@kernel\ndef limit() -> int: return LIMIT\n"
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


_WRITE = """
    import pathlib
    from fastde_kernels.machine import storage
    from fastde_kernels.machine.lowering.front_end import bitcode_of
    from fastde_kernels.state.keys import key_of
    (folder := storage._PACKAGE / "machine/bitcode").mkdir()
    write = lambda code: storage.write_bitcode(folder, key_of.name, code)
    write(bitcode_of(key_of))
"""
_FAULTS = {
    "none": "",
    "stale": "(storage._PACKAGE / 'limits.py').write_text('LIMIT = 2')",
    "cut short": "(path,) = folder.iterdir(); path.write_bytes(path.read_bytes()[:-50])",
    "not bitcode": "write(b'BC, or not')",
    "of a later LLVM": "storage.llvm_release = lambda: 99; write(bitcode_of(key_of))",
    "without its symbol": "from fastde_kernels.reader import limit; write(bitcode_of(limit))",
}


@pytest.mark.parametrize("fault", _FAULTS)
def test_faulty_bitcode_gives_way_to_the_source(package, fault):
    folders = {"PYTHONPATH": str(package.parent), "NUMBA_CACHE_DIR": str(package.parent / "cache")}
    run_python(f"{_WRITE}    {_FAULTS[fault]}", **folders)
    assert run_python(KEY_OF_ONE, **folders).split() == ["1.0", str(fault != "none")]


def test_a_disabled_jit_is_named(tmp_path):
    code = """
        import fastde
        try:
            fastde.minimize(sum, [(0, 1)])
        except RuntimeError as error:
            print(error)
    """
    printed = run_python(code, NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert "NUMBA_DISABLE_JIT" in printed


@pytest.mark.parametrize(
    ("is_terminal", "quiet_seconds", "is_said"),
    [(True, 0, True), (True, 999, False), (False, 0, False)],
)
def test_a_long_compilation_says_so_on_a_terminal(tmp_path, is_terminal, quiet_seconds, is_said):
    code = f"""
        import io, sys
        from fastde_kernels.machine import events
        from fastde_kernels.state import keys
        events._QUIET_SECONDS, sys.stderr = {quiet_seconds}, io.StringIO()
        sys.stderr.isatty = lambda: {is_terminal}
        keys.key_of(1.0, 0.0), keys.improvement(2, 1)
        print(sys.stderr.getvalue())
    """
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)).count("compiling") == is_said
