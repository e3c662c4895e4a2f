"""Whole small scripts, each in a new process: what a user waits for who has swapped one import."""

import compileall
import contextlib
import functools
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

from compare import ROOT
from timing import side_by_side

_PROBLEM = "lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, [(-5, 5)] * 2"
_DROP_IN = f"import differential_evolution as de; de({_PROBLEM}, maxiter=30, rng=1)"
_MINIMIZE = f"import fastde; fastde.minimize({_PROBLEM}, max_evals=1_000, seed=1"
SCRIPTS = {
    "SciPy": f"from scipy.optimize {_DROP_IN}",
    "drop-in": f"from fastde {_DROP_IN}",
    "default": f"{_MINIMIZE})",
    "auto": f"{_MINIMIZE}, variant='auto')",
}


def run_script(code: str, empty_cache: bool = False, installed: Path | None = None) -> int:
    with tempfile.TemporaryDirectory() as folder:
        environment = dict(os.environ)
        if empty_cache:
            environment["NUMBA_CACHE_DIR"] = folder
        if installed:
            environment["PYTHONPATH"] = str(installed)
        subprocess.run([sys.executable, "-c", code], env=environment, cwd=folder, check=True)
    return 1


@contextlib.contextmanager
def installed_wheel() -> Iterator[Path]:
    """A folder with the working tree's wheel, built and unpacked as pip would."""
    with tempfile.TemporaryDirectory() as scratch:
        start = time.perf_counter()
        command = [sys.executable, "-m", "pip", "wheel", "-qq", "--no-deps", "-w", scratch, ROOT]
        subprocess.run(command, check=True)
        print(f"  The wheel took {time.perf_counter() - start:.0f} s to build.")
        (wheel,) = Path(scratch).glob("*.whl")
        with zipfile.ZipFile(wheel) as files:
            files.extractall(folder := Path(scratch, "installed"))
        compileall.compile_dir(folder, quiet=1)
        yield folder


def script_seconds(rounds: int = 7, **how: bool | Path) -> dict[str, float]:
    works = {name: functools.partial(run_script, code, **how) for name, code in SCRIPTS.items()}
    return side_by_side(works, rounds)
