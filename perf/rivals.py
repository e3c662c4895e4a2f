"""One run of each library, in the fastest way that it documents. Each returns its evaluations."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import fastde
from workloads import batch_sphere, python_sphere, sphere


class Task(NamedTuple):
    """One function on [-100, 100]^dim, in each form that a library might take."""

    dim: int
    one: Callable[..., Any]
    batch: Callable[..., Any] | None = None
    compiled: Callable[..., Any] | None = None
    cec2014: int | None = None

    @property
    def box(self) -> list[tuple[float, float]]:
        return [(-100.0, 100.0)] * self.dim


def sphere_task(dim: int) -> Task:
    return Task(dim, python_sphere, batch_sphere, sphere)


def cec_task(number: int, dim: int) -> Task:
    """A library without the suite borrows our batch evaluator, the fastest that we know."""
    problem = fastde.problems.cec2014(number, dim)
    return Task(dim, problem, problem, problem, number)


class Missed(Exception):
    """The budget ended before the target was reached."""


class _Reached(Exception):
    pass


class _Counter:
    """A batch function that counts, and ends the run at the target."""

    def __init__(self, task: Task, target: float) -> None:
        self._task, self._target, self._best, self.count = task, target, math.inf, 0

    def __call__(self, rows: Any) -> np.ndarray:
        rows, task = np.asarray(rows), self._task
        values = task.batch(rows) if task.batch else np.array([task.one(x) for x in rows])
        self.count, self._best = self.count + len(values), min(self._best, values.min())
        if self._best <= self._target:
            raise _Reached
        return values

    def run(self, work: Callable[[], Any]) -> int:
        try:
            work()
        except (_Reached, RuntimeError):  # minionpy turns any exception into the latter
            if self._best > self._target:
                raise
        return _checked(self.count, self._best, self._target)


def _checked(evaluations: int, best: float, target: float) -> int:
    if best > target > -math.inf:
        raise Missed
    return evaluations


def ours(variant: str, task: Task, budget: int, seed: int = 1, target: float = -math.inf) -> int:
    settings = {"variant": variant, "max_evals": budget, "seed": seed, "target": target, "xtol": 0}
    result = fastde.minimize(task.compiled or task.one, task.box, **settings)
    return _checked(result.nfev, result.fun, target)


def scipy(task: Task, budget: int, seed: int = 1, target: float = -math.inf) -> int:
    """best1bin with 15 D members, vectorised."""
    counter = _Counter(task, target)
    settings = {"maxiter": budget // (15 * task.dim) - 1, "tol": 0, "polish": False, "rng": seed}
    settings |= {"vectorized": True, "updating": "deferred"}
    solve = optimize.differential_evolution
    return counter.run(lambda: solve(lambda columns: counter(columns.T), task.box, **settings))


def genoxide(task: Task, budget: int, seed: int = 1, target: float = -math.inf) -> int:
    """L-SHADE."""
    import genoxide as gx

    genome = gx.Real((-100, 100), length=task.dim)
    solver = gx.De(genome, l_shade=budget, objective="minimize", seed=seed)
    limits = {"evaluations": budget, "target": target if target > -math.inf else None}
    result = solver.run(task.batch or task.one, batch=task.batch is not None, **limits)
    return _checked(result.evaluations, result.best_fitness, target)


def minionpy(task: Task, budget: int, seed: int = 1, target: float = -math.inf) -> int:
    """L-SHADE with the paper's population."""
    import minionpy

    counter, options = _Counter(task, target), {"population_size": 18 * task.dim, "x_tol": 0.0}
    solver = minionpy.LSHADE(counter, task.box, maxevals=budget, seed=seed, options=options)
    return counter.run(solver.optimize)


def fcmaes(task: Task, budget: int, seed: int = 1, target: float = -math.inf) -> int:
    """Its C++ DE, through ask and tell, with its default 31 members."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from fcmaes import decpp

    box, counter = optimize.Bounds(*np.transpose(task.box)), _Counter(task, target)
    solver = decpp.DE_C(task.dim, box, rg=np.random.default_rng(seed))

    def loop() -> None:
        while counter.count < budget:
            solver.tell(counter(solver.ask()))

    return counter.run(loop)


class _PygmoProblem:
    def __init__(self, task: Task) -> None:
        self._task = task

    def fitness(self, x: np.ndarray) -> tuple[float]:
        return (self._task.one(x),)

    def get_bounds(self) -> np.ndarray:
        return np.transpose(self._task.box)


def pygmo(task: Task, budget: int, seed: int = 1, target: float = -math.inf) -> int:
    """sade, variant 7, with 100 members; on the suite, with its own C++ functions."""
    import pygmo as pg

    problem = pg.cec2014(task.cec2014, task.dim) if task.cec2014 else _PygmoProblem(task)
    members, stretch = pg.population(problem, 100, seed=seed), min(50, budget // 100 - 1)
    solver = pg.algorithm(pg.sade(stretch, variant=7, ftol=0, xtol=0, memory=True, seed=seed))
    while members.problem.get_fevals() < budget and members.champion_f[0] > target:
        members = solver.evolve(members)
    return _checked(members.problem.get_fevals(), members.champion_f[0], target)
