"""What the regression benchmarks time. Each entry prepares a piece of work and returns it."""

import atexit
import functools
import importlib
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from scipy.optimize import NonlinearConstraint, OptimizeResult

import fastde
import fastde_kernels
from first_call import SCRIPTS, run_script

Work = Callable[[], Any]

DIM, SIZE = 30, 540
BOX = [(-100.0, 100.0)] * DIM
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


@numba.njit
def jitted_limit(x: np.ndarray) -> float:
    return x[0] + x[1] * x[1]


def python_limit(x: np.ndarray) -> float:
    return x[0] + x[1] * x[1]


def read_best(result: OptimizeResult) -> bool:
    return result.fun < 0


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


def everyday_runs() -> dict[str, Work]:
    """Whole runs at D = 10: plain ones, and the same with an everyday argument."""
    run = functools.partial(_run, max_evals=100_000, box=BOX[:10])
    return {
        "jitted": run(sphere),
        "jitted-constraint": run(sphere, constraints=NonlinearConstraint(jitted_limit, 1, np.inf)),
        "jitted-equality": run(sphere, constraints=NonlinearConstraint(jitted_limit, 1, 1)),
        "callback": run(sphere, callback=read_best),
        "python": run(python_sphere),
        "python-constraint": run(
            python_sphere, constraints=NonlinearConstraint(python_limit, 1, np.inf)
        ),
    }


def drop_in(solve: Callable[..., Any] = fastde.differential_evolution, **settings: Any) -> int:
    return solve(python_sphere, BOX[:10], maxiter=100, rng=1, **settings).nfev


@functools.cache
def _precompiled() -> tempfile.TemporaryDirectory[str]:
    """A copy of the revision under test, with the bitcode that the default variant needs."""
    scratch = tempfile.TemporaryDirectory()
    atexit.register(scratch.cleanup)
    for package in (fastde, fastde_kernels):
        ignored = shutil.ignore_patterns("fastde-*")  # the cache
        shutil.copytree(package.__path__[0], Path(scratch.name, package.__name__), ignore=ignored)
    modules = ["engine.loop", "engine.interpreter", "operators", "state.keys"]
    modules += ["variants.algorithm", "variants.lshade_epsin"]
    command = ["-m", "fastde_kernels.precompile", "fastde_kernels/machine/bitcode", *modules]
    subprocess.run([sys.executable, *command], cwd=scratch.name, check=True)
    return scratch


def _script(name: str, empty_cache: bool = False, is_precompiled: bool = False) -> Work:
    installed = Path(_precompiled().name) if is_precompiled else None
    return functools.partial(run_script, SCRIPTS[name], empty_cache, installed)


def _all() -> dict[str, Callable[[], Work]]:
    bind, problems = functools.partial, fastde.problems
    kernels = ("trials", "picks", "draws", "sort", "rerank", "selection", "archive", "moves")
    makers = {
        name: bind(getattr(problems, suite), number, DIM, instance=1)
        for name, (suite, number) in CEC_FAMILIES.items()
    } | {"classic": bind(problems.classic, "penalized1"), "four-bar": problems.four_bar}
    makers |= {f"lsgo-{k}": bind(problems.cec2013lsgo, k, 200, instance=1) for k in (2, 8, 15)}
    wide, runs_of_one = BOX[:1] * 1_000, {"strategy": "rand1exp"}
    return {
        **{f"kernel/{name}": bind(_kernel, name) for name in kernels},
        **{f"problem/{name}": bind(_problem, make) for name, make in makers.items()},
        **{f"variant/{v}": bind(_run, sphere, 90_000, variant=v) for v in fastde.variants()},
        "objective/python": bind(_run, python_sphere, 10_000),
        "objective/batch": bind(_run, batch_sphere, 30_000, batch=True),
        "objective/jitted": bind(_run, sphere, 90_000),
        "objective/jitted-d100": bind(_run, sphere, 200_000, BOX[:1] * 100, pop_size=1_800),
        "large/auto": lambda: _run(
            problems.cec2013lsgo(8, 200, instance=1), 60_000, None, variant="auto"
        ),
        "large/lshade": bind(_run, sphere, 10_000, wide, variant="lshade", pop_size=1_800),
        "large/exponential": bind(_run, sphere, 20_000, wide, variant="de", options=runs_of_one),
        **{f"everyday/{name}": lambda work=work: work for name, work in everyday_runs().items()},
        "everyday/drop-in": lambda: drop_in,
        "start/warm-call": lambda: _repeated(_run(sphere, 1)),
        "start/full-cache": bind(_script, "default"),
        "start/drop-in": bind(_script, "drop-in"),
        "start/empty-cache": bind(_script, "default", empty_cache=True),
        "start/precompiled": bind(_script, "default", empty_cache=True, is_precompiled=True),
    }


WORKLOADS = _all()
