"""A short pass over all that depends on the platform, for an installed fastde.

Run it from outside the checkout. It needs no other package.
"""

import math
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np
from scipy.optimize import NonlinearConstraint

import fastde

BOX = [(-5, 5)] * 3
SHORT = {"max_evals": 600, "seed": 1}


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 1) ** 2 + (x[2] - 1) ** 2


def each_kind_of_objective():
    kinds = [{"func": bowl}, {"func": numba.njit(bowl)}]
    kinds.append({"func": lambda rows: bowl(rows.T), "batch": True})
    for kind in kinds:
        assert np.allclose(fastde.minimize(bounds=BOX, seed=1, **kind).x, 1)
    problem = fastde.problems.cec2017(3, 10, instance=1)
    assert fastde.minimize(problem, seed=1).fun - problem.optimum < 1e-8


def the_drop_in_and_a_constraint():
    inside = NonlinearConstraint(lambda x: x @ x, 0, 0.75)
    result = fastde.differential_evolution(bowl, BOX, constraints=inside, rng=1)
    assert np.allclose(result.x, 0.5, atol=1e-4)


def an_exception_from_compiled_code():
    @numba.njit
    def refuses(x):
        if x[0] > 0:
            raise ArithmeticError("no")
        return x[0]

    try:
        fastde.minimize(refuses, BOX, workers=2)
    except ArithmeticError:
        return
    raise AssertionError("it was lost")


def threads_on_a_large_problem():
    problem = fastde.problems.cec2013lsgo(7, 130, instance=1)
    settings = {"variant": "auto", "max_evals": 300 * 130, "seed": 1}
    alone, shared = (fastde.minimize(problem, workers=n, **settings) for n in (1, 2))
    assert alone.fun == shared.fun < 1e-6 * alone.history[0, 1]


def processes():
    alone, shared = (fastde.minimize(bowl, BOX, workers=n, **SHORT) for n in (1, 2))
    assert alone.fun == shared.fun


def a_time_out_and_a_crash():
    """Both come after the objective has started a program, which must end with its worker."""
    beating = "import time\nfor _ in range(999): open('beats', 'a').write('.'); time.sleep(0.1)"

    def unreliable(x):
        if abs(x[0]) == 5 and x[1] == x[2] == 0:
            subprocess.Popen([sys.executable, "-c", beating])
            time.sleep(1_000 if x[0] > 0 else 2)
            os._exit(1)
        return bowl(x)

    settings = {"on_error": "skip", "eval_timeout": 5, "journal": "journal.csv", "max_evals": 40}
    result = fastde.minimize(unreliable, BOX, x0=[[5, 0, 0], [-5, 0, 0]], seed=1, **settings)
    assert (result.nfail, math.isfinite(result.fun)) == (2, True)
    rows = Path("journal.csv").read_text(encoding="utf-8").splitlines()
    assert len(rows) == 41, rows
    time.sleep(0.5)
    beats = Path("beats").read_text()
    time.sleep(1)
    assert Path("beats").read_text() == beats


def a_checkpoint():
    fastde.minimize(bowl, BOX, checkpoint="run.ckpt", callback=lambda r: r.nit == 5, **SHORT)
    assert fastde.Optimizer.load("run.ckpt").result.nit == 5
    resumed = fastde.minimize(bowl, BOX, checkpoint="run.ckpt", **SHORT)
    assert resumed.fun == fastde.minimize(bowl, BOX, **SHORT).fun


def a_sweep_that_grows():
    terms = {"max_evals": 500, "workers": 2, "progress": False}
    for runs in (1, 2):
        suite = fastde.sweep(
            "lshade-epsin", "cec2017", 10, [1, 5], instance=1, runs=runs, out="suite.db", **terms
        )
    own = fastde.sweep(problems={"bowl": (bowl, BOX)}, runs=2, out="own.db", **terms)
    assert (len(suite.rows()), len(own.rows()), suite.failed + own.failed) == (4, 2, 0)
    exported = subprocess.check_output([sys.executable, "-m", "fastde", "export", "suite.db"])
    assert len(exported.splitlines()) == 5


CHECKS = [
    each_kind_of_objective,
    the_drop_in_and_a_constraint,
    an_exception_from_compiled_code,
    threads_on_a_large_problem,
    processes,
    a_time_out_and_a_crash,
    a_checkpoint,
    a_sweep_that_grows,
]


def main():
    print(f"Python {platform.python_version()} on {platform.system()}, {platform.machine()}")
    bitcode = Path(fastde.__file__).parent.parent / "fastde_kernels/machine/bitcode"
    assert bitcode.is_dir(), "this is no precompiled fastde"
    home = Path.cwd()
    with tempfile.TemporaryDirectory(prefix="smoke test é ", ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        try:
            for check in CHECKS:
                start = time.perf_counter()
                check()
                print(f"passed: {check.__name__}, {time.perf_counter() - start:.0f} s", flush=True)
        finally:
            os.chdir(home)


if __name__ == "__main__":
    main()
