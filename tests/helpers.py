"""Objectives and checks that many tests share."""

import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numba
import numpy as np

import fastde

ROOT = Path(__file__).parent.parent
BOX = [(-5, 5)] * 2
KINDS = ("python", "batch", "jitted")


@numba.njit
def jitted_sphere(x):
    total = 0.0
    for value in x:
        total += value * value
    return total


def sphere(x):
    return sum((value * value for value in x.tolist()), 0.0) if len(x) < 3 else jitted_sphere(x)


@numba.njit
def bumpy(x):
    return np.sum((x - 1.5) ** 2 - 3 * np.cos(4 * x))


def as_kind(jitted, kind):
    """The keywords of `minimize` that pass one jitted function as each kind of objective."""
    if kind == "batch":
        return {"func": lambda rows, *args: [jitted(x, *args) for x in rows], "batch": True}
    return {"func": jitted if kind == "jitted" else lambda x, *args: jitted(x, *args)}


class Spy:
    """Notes the points and values of a function's calls."""

    def __init__(self, function=sphere):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x):
        self.points.append(x.copy())
        self.values.append(self.function(x))
        return self.values[-1]


def assert_same(a, b):
    assert a.keys() == b.keys()
    for name in a:
        np.testing.assert_array_equal(a[name], b[name], err_msg=name)


def step(optimizer, function, batches=float("inf")):
    while not optimizer.done and batches > 0:
        optimizer.tell([function(x) for x in optimizer.ask()])
        batches -= 1
    return optimizer


def shuffled_run(optimizer, function, workers, seed=0):
    """Any of the points that are out may be the next to come back."""
    rng, out = np.random.default_rng(seed), []
    while not optimizer.done:
        out += list(optimizer.ask(workers - len(out)))
        if not optimizer.done:
            x = out.pop(rng.integers(len(out)))
            optimizer.tell([function(x)], points=[x])
    return optimizer.result


def start_python(code, *arguments, **options):
    command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)


def run_python(code, *arguments, **environment):
    """What the program prints; it must succeed."""
    with start_python(code, *arguments, env=os.environ | environment) as process:
        output, _ = process.communicate(timeout=280)
    assert process.returncode == 0
    return output


def is_running(process_id):
    listing = subprocess.run(
        ["ps", "-o", "stat=", "-p", process_id], capture_output=True, text=True
    )
    return listing.stdout.strip()[:1] not in ("", "Z")


def wait_for(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


SMALL_STUDY = {"variants": ["de", "lshade"], "suite": "cec2014", "dims": [5], "functions": [1, 9]}
SMALL_STUDY |= {"instance": 1, "runs": 3, "max_evals": 2_000, "progress": False}


def small_sweep(**changes):
    return fastde.sweep(**SMALL_STUDY | changes)


def comparable(results):
    """Its rows without their times, in a form that == compares."""
    rows = results.rows(details=True)
    return [
        row | {"seconds": 0, "x": row["x"].tolist(), "curve": row["curve"].tolist()} for row in rows
    ]


def saved_runs(path):
    try:
        return len(fastde.load_results(path).rows())
    except (FileNotFoundError, ValueError):  # the sweep has not made its file yet
        return 0
