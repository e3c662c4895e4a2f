"""What the regression benchmarks time. Each entry prepares a piece of work and returns it."""

import functools
import importlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

import fastde
import fastde_kernels

Work = Callable[[], Any]

DIM, SIZE = 30, 540
BOX = [(-100.0, 100.0)] * DIM
FIRST_CALL = "import fastde; fastde.minimize(lambda x: x @ x, [(-5, 5)] * 2, max_evals=200, seed=1)"
# One function for each basic function of the suites, a hybrid and a composition.
CEC_FAMILIES = {
    "elliptic": ("cec2014", 1), "rosenbrock": ("cec2014", 4), "ackley": ("cec2014", 5),
    "weierstrass": ("cec2014", 6), "griewank": ("cec2014", 7), "rastrigin": ("cec2014", 9),
    "schwefel": ("cec2014", 11), "katsuura": ("cec2014", 12), "happycat": ("cec2014", 13),
    "grie-rosen": ("cec2014", 15), "schaffer6": ("cec2014", 16), "hybrid": ("cec2014", 22),
    "composition": ("cec2014", 26), "powers": ("cec2017", 2), "zakharov": ("cec2017", 3),
    "schaffer7": ("cec2017", 6), "lunacek": ("cec2017", 7), "levy": ("cec2022", 5),
}  # fmt: skip


@numba.njit(fastmath=True)
def sphere(x: np.ndarray) -> float:
    total = 0.0
    for j in range(len(x)):
        total += x[j] * x[j]
    return total


def python_sphere(x: np.ndarray) -> float:
    return x.dot(x)


def batch_sphere(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)


def _repeated(kernel: Callable[..., Any], *arguments: Any) -> Work:
    def work() -> None:
        for _ in range(100):
            kernel(*arguments)

    return work


def _kernel_module(name: str) -> Any:
    """In whichever folder the revision under test keeps it."""
    root = Path(fastde_kernels.__file__).parent
    (path,) = root.rglob(f"{name}.py")
    return importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))


def _kernel(name: str) -> Work:
    """On an L-SHADE run in its tenth generation."""
    modules = ("adaptation", "archive", "picking", "ranking", "selection", "trials")
    adaptation, archive, picking, ranking, selection, trials = map(_kernel_module, modules)
    optimizer = fastde.Optimizer(BOX, variant="lshade", max_evals=1e9, seed=1)
    for _ in range(10):
        optimizer.tell(batch_sphere(optimizer.ask()))
    state, means = optimizer._search.state, np.full(5, 0.5)
    members, plan = state.population, state.plan
    state.batch.keys[:SIZE] = members.keys[:SIZE] + np.resize([-1, 1, 1], SIZE)
    selection.find_winners(state, selection.STRICT)
    archive._archive_beaten(state, SIZE, archive.OVERWRITE)
    changed = (state.batch.winners, state.batch.successes)
    calls = {
        "trials": (trials.build_rows, state, 0, SIZE, 0),
        "picks": (picking.pick_distinct, state, SIZE, 5, 1),
        "draws": (adaptation.draw_cauchy, state, SIZE, means, plan.scale),
        "sort": (ranking.argsort, members.keys, SIZE, members.order, members.sorting),
        "rerank": (ranking.reorder, members.keys, members.order, SIZE, *changed, members.sorting),
        "selection": (selection.replace_targets, state),
        "archive": (archive._archive_beaten, state, SIZE, archive.OVERWRITE),
        "moves": (selection.move_rows, state, 0, 1, 0),
    }
    return _repeated(*calls[name])


def _problem(make: Callable[[], fastde.problems.Problem]) -> Work:
    problem = make()
    low, high = problem.bounds.T
    points = np.random.default_rng(0).uniform(low, high, (256, problem.dim))
    return _repeated(problem._evaluator(points), 0)


def _run(func: Callable[..., Any], max_evals: int, box: Any = BOX, **settings: Any) -> Work:
    return lambda: fastde.minimize(func, box, max_evals=max_evals, xtol=0, seed=1, **settings)


def run_python(code: str, empty_cache: bool = False) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"NUMBA_CACHE_DIR": folder} if empty_cache else {}
        subprocess.run([sys.executable, "-c", code], env=os.environ | cache, cwd=folder, check=True)


def _all() -> dict[str, Callable[[], Work]]:
    bind, problems = functools.partial, fastde.problems
    kernels = ("trials", "picks", "draws", "sort", "rerank", "selection", "archive", "moves")
    makers = {
        name: bind(getattr(problems, suite), number, DIM, instance=1)
        for name, (suite, number) in CEC_FAMILIES.items()
    } | {"classic": bind(problems.classic, "penalized1"), "four-bar": problems.four_bar}
    return {
        **{f"kernel/{name}": bind(_kernel, name) for name in kernels},
        **{f"problem/{name}": bind(_problem, make) for name, make in makers.items()},
        **{f"variant/{v}": bind(_run, sphere, 90_000, variant=v) for v in fastde.variants()},
        "objective/python": bind(_run, python_sphere, 10_000),
        "objective/batch": bind(_run, batch_sphere, 30_000, batch=True),
        "objective/jitted": bind(_run, sphere, 90_000),
        "objective/jitted-d100": bind(_run, sphere, 200_000, BOX[:1] * 100, pop_size=1_800),
        "start/warm-call": lambda: _repeated(_run(sphere, 1)),
        "start/full-cache": lambda: bind(run_python, FIRST_CALL),
        "start/empty-cache": lambda: bind(run_python, FIRST_CALL, empty_cache=True),
    }


WORKLOADS = _all()
