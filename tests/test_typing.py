"""A user's mypy accepts sound calls, and finds mistakes."""

import re
import subprocess
import sys

from helpers import ROOT

PROGRAM = """
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import fastde
from fastde.typing import Result

def loss(x: NDArray[np.float64]) -> float:
    return float(x @ x)

def is_enough(result: Result) -> bool:
    return result.fun < 1

box = [(0, 1), (0, 1)]
mixed = {"a": fastde.Real(1, 2, log=True), "b": (0, 1), "c": fastde.Choice(["x", "y"])}
result = fastde.minimize(loss, box, callback=is_enough, checkpoint=Path("run"), max_evals=1e4)
fastde.minimize(loss, np.zeros((2, 2)), x0=result, workers=ThreadPoolExecutor())
fastde.minimize(loss, mixed, x0={"a": 1}, workers=map, seed=np.random.default_rng())
fastde.minimize(fastde.problems.classic("sphere"))
fastde.differential_evolution(loss, zip([0], [1]), workers=2)
best: NDArray[np.float64] = fastde.Optimizer(box).result.x
study: fastde.Results = fastde.sweep(["de", "jade"], "cec2017", dims=[10])

text: str = result.fun  # wrong
result.nfev.upper()  # wrong
fastde.minimize(loss, 5)  # wrong
fastde.minimize(loss, box, max_eval=100)  # wrong
fastde.minimize(loss, box, workers="2")  # wrong
fastde.minimize(loss, box, on_error="ignore")  # wrong
fastde.minimize(loss, box, constraints=loss)  # wrong
fastde.minimize(loss, box, callback=lambda x, convergence: True)  # wrong
fastde.minimise(loss, box)  # wrong
"""


def test_mypy_on_a_users_program(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "program.py"]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    refused = {int(line) for line in re.findall(r"program\.py:(\d+): error", output)}
    wrong = {k + 1 for k, line in enumerate(PROGRAM.splitlines()) if line.endswith("# wrong")}
    assert refused == wrong, output
