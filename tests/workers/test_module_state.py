"""A worker computes the function that the caller has now, or the call says why it cannot."""

import ctypes.util
import decimal
import importlib
import os
import sys
import textwrap
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import fastde
from helpers import assert_same, run_python

SETTINGS = {"bounds": [(-5, 5)], "max_evals": 150, "seed": 1}
PLAIN = """
    TARGET = 0

    def loss(x):
        return (x[0] - TARGET) ** 2
"""


def assert_finds_3(func, workers=2, **changes):
    result = fastde.minimize(func, workers=workers, **SETTINGS | changes)
    assert result.x[0] == pytest.approx(3, abs=0.1)
    assert_same(result, fastde.minimize(func, **SETTINGS | changes))


# The module's source, and what a script does to it that moves the minimum to 3.
CHANGES = {
    "a global": (PLAIN, "model.TARGET = 3"),
    "data in place": (
        """
        import numpy as np, pandas as pd
        ARRAY, TABLE, FRAME = np.zeros(2000), {"a": [0]}, pd.DataFrame({"y": [0.0]})
        def loss(x):
            return (x[0] - ARRAY[7] - TABLE["a"][0] - FRAME.y.sum()) ** 2
        """,
        "model.ARRAY[:] = 1; model.TABLE['a'][0] = 1; model.FRAME['y'] = 1.0",
    ),
    "a class and its instance": (
        """
        import dataclasses, enum, typing
        class Mode(enum.Enum):
            OFF, ON = 0, 1
        class Pair(typing.NamedTuple):
            a: float
        class Base:
            offset = 0
            def shift(self):
                return 0
        @dataclasses.dataclass
        class Rig(Base):
            mode: Mode = Mode.OFF
            pair: Pair = Pair(0)
            def __call__(self, x):
                on = self.mode is Mode.ON
                return (x[0] - on - self.offset - super().shift() - self.pair.a) ** 2
        loss = Rig()
        """,
        "model.loss.mode = model.Mode.ON; model.Base.offset = 1; model.Base.shift = lambda _: 1",
    ),
    "a replaced helper, and defaults": (
        """
        import functools
        def helper():
            return 0
        @functools.cache
        def cached():
            return helper()
        cached()
        def loss(x, extra=0):
            return (x[0] - cached() - extra) ** 2
        """,
        "model.helper = lambda: 2; model.cached.cache_clear(); model.loss.__defaults__ = (1,)",
    ),
    "a name that is looked up by text, and a deleted one": (
        """
        import numpy as np
        BIG_case, OVERRIDE = np.zeros(5000), -1
        def loss(x, name="case"):
            return (x[0] - globals().get("OVERRIDE", globals()["BIG_" + name][0])) ** 2
        """,
        "model.BIG_case += 3; del model.OVERRIDE",
    ),
    "an object that holds a lock": (
        """
        import threading
        class Simulator:
            def __init__(self):
                self.lock, self.target = threading.Lock(), 0
            def loss(self, x):
                with self.lock:
                    return (x[0] - self.target) ** 2
        SIMULATOR = Simulator()
        loss = SIMULATOR.loss
        """,
        "model.SIMULATOR.target = 3",
    ),
    "a partial of an object that holds a lock": (
        """
        import functools, threading, types
        def distance(rig, x):
            with rig.lock:
                return (x[0] - rig.target) ** 2
        RIG = types.SimpleNamespace(lock=threading.Lock(), target=0)
        loss = functools.partial(distance, RIG)
        """,
        "model.RIG.target = 3",
    ),
    "closures that share a variable, and views that share an array": (
        """
        import numpy as np
        BUFFER = np.zeros(4)
        HEAD = BUFFER[:2]
        def make(target):
            gap = 0
            def measure(x):
                nonlocal gap
                HEAD[1] = x[0]
                gap = BUFFER[1] - target
            def loss(x):
                measure(x)
                return gap**2
            return loss
        """,
        "model.loss = model.make(3)",
    ),
    "a library's decorators": (
        """
        import contextlib, numpy as np
        TARGET = 0
        @contextlib.contextmanager
        def target():
            yield TARGET
        @np.errstate(all="ignore")
        def loss(x):
            with target() as centre:
                return (x[0] - centre) ** 2
        """,
        "model.TARGET = 3",
    ),
    "a jitted helper": (
        """
        import numba
        TARGET = 0
        @numba.njit
        def gap(x):
            return x[0] - TARGET
        def loss(x):
            return gap(x) ** 2
        """,
        "model.loss(np.ones(1)); model.TARGET = 3; model.gap.recompile()",
    ),
}


@pytest.mark.parametrize("name", CHANGES)
def test_what_a_script_has_changed_in_a_module(name, write_module):
    source, change = CHANGES[name]
    model = write_module("model", source)
    exec(change, {"model": model, "np": np})
    assert_finds_3(model.loss)


def test_modules_that_are_imported_inside_a_function(write_module):
    write_module("rig.__init__", "")
    write_module("rig.settings", "SHIFT = 0").SHIFT = 1
    write_module("constants", "TARGET = 0").TARGET = 2
    source = """
        def loss(x):
            import constants
            from .settings import SHIFT
            return (x[0] - constants.TARGET - SHIFT) ** 2
    """
    assert_finds_3(write_module("rig.model", source).loss)


def test_the_code_that_was_imported_counts_and_not_the_file(write_module, tmp_path):
    model = write_module("model", PLAIN)
    fastde.minimize(model.loss, workers=2, **SETTINGS)
    (tmp_path / "model.py").write_text("def loss(x): return abs(x[0] - 3)")
    importlib.reload(model)
    assert_finds_3(model.loss)
    (tmp_path / "model.py").write_text("def loss(x): return abs(x[0] + 1)")
    sys.path.remove(str(tmp_path))
    assert_finds_3(model.loss)
    (tmp_path / "model.py").unlink()
    assert_finds_3(model.loss)


def test_data_of_an_installed_library(write_module, tmp_path, monkeypatch):
    (tmp_path / "site-packages").mkdir()
    (tmp_path / "site-packages/installed.py").write_text(textwrap.dedent(PLAIN))
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    library = importlib.import_module("installed")
    library.TARGET = 3
    assert_finds_3(library.loss)


@pytest.fixture(params=["ours", "a warm executor", "a warm map"])
def workers(request):
    if request.param == "ours":
        yield 2
        return
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(int).result()
        yield pool if request.param == "a warm executor" else pool.map


def test_each_run_has_its_own_folder_environment_and_path(
    workers, write_module, tmp_path, monkeypatch
):
    source = """
        import os, pathlib
        TARGET = 0
        def loss(x):
            import late
            from_outside = float(pathlib.Path("data").read_text()) + float(os.environ["FIT_SHIFT"])
            return (x[0] - from_outside - TARGET - late.LATE) ** 2
    """
    model = write_module("model", source)
    for case, number in [("first", 0), ("second", 0.75)]:
        (tmp_path / case).mkdir()
        (tmp_path / case / "data").write_text(str(number))
        (tmp_path / case / "late.py").write_text(f"LATE = {number}")
        monkeypatch.chdir(tmp_path / case)
        monkeypatch.setenv("FIT_SHIFT", str(number))
        monkeypatch.syspath_prepend(tmp_path / case)
        sys.modules.pop("late", None)
        importlib.import_module("late")
        model.TARGET = number
        result = fastde.minimize(model.loss, workers=workers, **SETTINGS)
        assert result.x[0] == pytest.approx(4 * number, abs=0.1)


def test_a_module_that_read_its_data_in_another_folder(write_module, tmp_path, monkeypatch):
    (tmp_path / "data").write_text("3")
    monkeypatch.chdir(tmp_path)
    source = """
        import pathlib
        class Fit:
            target = float(pathlib.Path("data").read_text())
            def __call__(self, x):
                return (x[0] - self.target) ** 2
    """
    model = write_module("model", source)
    monkeypatch.chdir(tmp_path.parent)
    assert_finds_3(model.Fit())


def test_numerical_settings():
    def loss(x):
        digits = decimal.getcontext().prec
        try:
            np.float64(1) / 0
        except FloatingPointError:
            digits -= 1
        try:
            warnings.warn("strict", UserWarning, stacklevel=1)
        except UserWarning:
            digits -= 1
        return (x[0] - digits) ** 2

    with decimal.localcontext(decimal.Context(prec=5)), np.errstate(divide="raise"):
        assert_finds_3(loss)


def test_each_process_keeps_the_scratch_folder_that_its_import_made(write_module, tmp_path):
    source = f"""
        import os, pathlib, tempfile
        FOLDER = tempfile.mkdtemp(dir={str(tmp_path)!r})
        DECK = pathlib.Path(FOLDER, "input.txt")
        NAME = f"job-{{os.getpid()}}"
        def loss(x):
            assert NAME.endswith(str(os.getpid())) and DECK.parent == pathlib.Path(FOLDER)
            (DECK.parent / NAME).touch()
            assert os.listdir(FOLDER) == [NAME]
            return (x[0] - 3) ** 2
    """
    assert_finds_3(write_module("model", source).loss)


def test_a_c_library_that_writes_into_a_modules_array(write_module):
    source = f"""
        import ctypes, numpy as np
        LIBRARY = ctypes.CDLL({ctypes.util.find_library("c") or "msvcrt"!r})
        WORK, TARGET = np.zeros(1), 0
        POINTER = WORK.ctypes.data_as(ctypes.c_void_p)
        def loss(x):
            LIBRARY.memcpy(POINTER, x.ctypes.data_as(ctypes.c_void_p), ctypes.c_size_t(8))
            return (WORK[0] - TARGET) ** 2
    """
    model = write_module("model", source)
    model.TARGET = 3
    assert_finds_3(model.loss)


DATABASE = """
    import sqlite3
    DB = sqlite3.connect(":memory:")
    DB.execute("CREATE TABLE t AS SELECT 0 AS target")
    def loss(x):
        return (x[0] - DB.execute("SELECT target FROM t").fetchone()[0]) ** 2
"""


def test_state_that_cannot_be_sent_is_an_error_and_a_sweep_stays_at_home(write_module):
    model = write_module("model", DATABASE)
    try:
        assert fastde.minimize(model.loss, workers=2, **SETTINGS).fun < 0.01
        model.DB.execute("UPDATE t SET target = 3")
        with pytest.raises(RuntimeError, match=r"other values.*model\.DB"):
            fastde.minimize(model.loss, workers=2, **SETTINGS)
        problems = {"fit": (model.loss, [(-5, 5)])}
        with pytest.warns(RuntimeWarning, match="one at a time"):
            results = fastde.sweep(problems=problems, runs=3, max_evals=150, workers=2)
    finally:
        model.DB.close()
    assert [row["x"][0] for row in results.rows(details=True)] == pytest.approx([3] * 3, abs=0.1)


def test_a_jitted_helper_whose_globals_have_changed_since_it_was_compiled(workers, write_module):
    model = write_module("model", CHANGES["a jitted helper"][0])
    model.loss(np.ones(1))
    model.TARGET = 3
    with pytest.raises(RuntimeError, match=r"other values.*jitted gap"):
        fastde.minimize(model.loss, workers=workers, **SETTINGS)


def test_a_sweep(write_module):
    model = write_module("model", PLAIN)
    model.TARGET = 3
    problems = {"fit": (model.loss, [(-5, 5)])}
    rows = fastde.sweep(problems=problems, runs=2, max_evals=150, workers=2).rows(details=True)
    assert [row["x"][0] for row in rows] == pytest.approx([3, 3], abs=0.1)


def test_a_dask_cluster(cluster, write_module):
    model = write_module("model", PLAIN)
    fastde.minimize(model.loss, workers=cluster.client, **SETTINGS)
    model.TARGET = 3
    assert_finds_3(model.loss, cluster.client)


@pytest.mark.skipif(os.name != "posix", reason="needs fork")
def test_what_an_initializer_sets_up_stays():
    script = """
        import concurrent.futures, multiprocessing, sqlite3, threading, fastde
        DATA, CACHE, SHIFT, LOCK = "not loaded", {}, 0, threading.Lock()
        def load():
            global DATA
            DATA = 1
            CACHE["part"] = 1
        def loss(x):
            with LOCK:
                return (x[0] - DATA - CACHE["part"] - SHIFT) ** 2
        fork = multiprocessing.get_context("fork")
        with concurrent.futures.ProcessPoolExecutor(2, fork, load) as pool:
            pool.submit(int).result()
            SHIFT = 1
            print(fastde.minimize(loss, [(-5, 5)], max_evals=150, seed=1, workers=pool).x[0])
    """
    assert float(run_python(script)) == pytest.approx(3, abs=0.1)


def test_a_module_that_runs_its_fit_when_it_is_imported(write_module):
    source = """
        import fastde
        def loss(x):
            return (x[0] - 3) ** 2
        RESULT = fastde.minimize(loss, [(-5, 5)], max_evals=150, seed=1, workers=2)
    """
    assert write_module("model", source).RESULT.x[0] == pytest.approx(3, abs=0.1)


def test_a_cache_that_a_worker_would_fill_otherwise(write_module):
    source = """
        import functools
        TARGET = 3
        @functools.cache
        def table():
            return TARGET
        def loss(x):
            return (x[0] - table()) ** 2
    """
    model = write_module("caching_model", source)
    model.table()
    assert fastde.minimize(model.loss, [(0, 9)], max_evals=300, workers=2).fun < 0.01
    model.TARGET = 7
    with pytest.raises(RuntimeError, match="the cache of table"):
        fastde.minimize(model.loss, [(0, 9)], max_evals=300, workers=2)
