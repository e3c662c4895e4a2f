"""With NUMBA_BOUNDSCHECK=1, every index and every vector load and store is checked."""

import os
import shutil
import subprocess
import sys

import pytest

import fastde
from helpers import ROOT, run_python

CHECKED = {"NUMBA_BOUNDSCHECK": "1"}
NAMES = [*fastde.variants(), "problems", "callbacks"]


def checked_pass(*names, **environment):
    command = [sys.executable, ROOT / "tests/checked_pass.py", *names]
    environment = os.environ | CHECKED | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("names", [NAMES[k::3] for k in range(3)], ids=lambda names: names[0])
def test_no_kernel_leaves_its_arrays(names):
    ended = checked_pass(*names)
    assert ended.stdout.split() == names, ended.stderr


def test_the_pass_catches_a_planted_overrun(tmp_path):
    """At D = 8 one more vector is the next row's, so nothing else would notice."""
    kernels = tmp_path / "fastde_kernels"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "kernels/fastde_kernels", kernels, ignore=ignored)
    source = kernels / "maths/padded_arrays.py"
    sound, overrun = "range(0, source.shape[1], LANES)", "range(0, source.shape[1] + 1, LANES)"
    source.write_text(source.read_text().replace(sound, overrun))
    ended = checked_pass("de", PYTHONPATH=str(tmp_path))
    assert ended.stderr.splitlines()[-1].startswith("IndexError")


def test_each_way_to_reach_an_array_is_checked():
    code = """
        import numpy as np
        from fastde_kernels.machine.compiler import kernel
        from fastde_kernels.machine.simd import gather, lane, lane_numbers, load, store, sum_lanes
        from fastde_kernels.machine.structs import Floats, Matrix

        # Each with the last index that is inside.
        ways = [
            (lambda row, rows, i: row[i], 15),
            (lambda row, rows, i: rows[i][0], 1),
            (lambda row, rows, i: sum_lanes(load(row, i)), 8),
            (lambda row, rows, i: sum_lanes(load(rows, i)), 1),
            (lambda row, rows, i: sum_lanes(load(rows, (i, 0))), 1),
            (lambda row, rows, i: store(rows, (0, i), 1.0), 0),
            (lambda row, rows, i: sum_lanes(gather(row, lane_numbers() + i)), 8),
            (lambda row, rows, i: lane(load(row, 0), i), 7),
        ]
        for way, last in ways:
            returned = None if "store" in way.__code__.co_names else float
            way.__annotations__ = {"row": Floats, "rows": Matrix, "i": int, "return": returned}
            compiled, refused = kernel(way), []
            for index in (-1, 0, last, last + 1):
                try:
                    compiled(np.zeros(16), np.zeros((2, 8)), index)
                except IndexError:
                    refused.append(index)
            print(refused == [-1, last + 1])
    """
    assert run_python(code, **CHECKED).split() == ["True"] * 8
