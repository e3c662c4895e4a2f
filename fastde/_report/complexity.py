"""The competitions' table of algorithm complexity."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastde._minimize import minimize
from fastde._report.cells import Table
from fastde._study.contenders import Contender
from fastde.problems import Problem
from fastde.problems._cec import Folder, cec_problem
from fastde.problems._suites import rules_of
from fastde_kernels.problems.reference_loop import reference_loop

_EVALUATIONS = 200_000
_BATCH = 1_000
_REPEATS = 5
# The timed function, and the rounds of the reference loop.
_PROTOCOLS = {"cec2014": (18, 1_000_000), "cec2017": (18, 1_000_000), "cec2022": (1, 200_000)}


def _seconds(work: Callable[[int], Any], repeats: int = _REPEATS) -> float:
    """The mean, after a call that compiles."""
    work(repeats)
    start = time.perf_counter()
    for repeat in range(repeats):
        work(repeat)
    return (time.perf_counter() - start) / repeats


def _evaluating(problem: Problem) -> float:
    low, high = problem.bounds.T
    points = np.random.default_rng(0).uniform(low, high, (_BATCH, problem.dim))
    evaluate, batches = problem._evaluator(points), _EVALUATIONS // _BATCH
    return _seconds(evaluate, batches) * batches


def _optimising(problem: Problem, each: Contender) -> float:
    settings: dict[str, Any] = {"options": each.options, "pop_size": each.pop_size, "xtol": 0}
    return _seconds(
        lambda seed: minimize(
            problem, variant=each.variant, max_evals=_EVALUATIONS, seed=seed, **settings
        )
    )


def complexity_table(
    contenders: Sequence[Contender], suite: str, dims: Sequence[int] | None, folder: Folder
) -> Table:
    (function, rounds), rules = _PROTOCOLS[suite], rules_of(suite)
    problems = [cec_problem(suite, function, dim, 0, folder) for dim in dims or rules.dims if dim]
    t0, rows = _seconds(lambda _: reference_loop(rounds)), []
    for problem in problems:
        t1 = _evaluating(problem)
        for each in contenders:
            t2 = _optimising(problem, each)
            times = [f"{seconds:.4f}" for seconds in (t0, t1, t2)]
            rows.append([each.label, str(problem.dim), *times, f"{(t2 - t1) / t0:.2f}"])
    note = (
        f"Seconds. T0: the reference loop, compiled. T1: {_EVALUATIONS:,} evaluations of "
        f"F{function}. T2: the mean of {_REPEATS} whole runs with that many."
    )
    header = ["Variant", "D", "T0", "T1", "T2", "(T2 - T1) / T0"]
    return Table(f"Complexity on CEC {suite[3:]}", note, header, rows)
