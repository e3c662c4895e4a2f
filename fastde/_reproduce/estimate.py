"""How long the missing runs will take, from short trials of each contender and each function."""

import dataclasses
import functools
import time
from collections.abc import Sequence

import numpy as np

from fastde._study.cases import Case
from fastde._study.jobs import Job, prepare, run_job

_TRIAL_EVALS = 20_000
_TRIAL_POINTS = 256
_UNITS = {"hours": 3600, "minutes": 60, "seconds": 1}


def _objective_seconds(case: Case) -> float:
    """Of one evaluation."""
    low, high = case.domain.box.T
    points = np.random.default_rng(0).uniform(low, high, (_TRIAL_POINTS, len(low)))
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        case.func(points)
        seconds.append(time.perf_counter() - start)
    return min(seconds) / _TRIAL_POINTS


def _run_seconds(job: Job) -> float:
    """Of one evaluation with its share of the algorithm's work, at the full run's population."""
    contender = job.contender
    if contender.func is None:
        contender = contender._replace(pop_size=prepare(job)[0].pop_size)
    short = dataclasses.replace(job.case, terms=job.case.terms._replace(max_evals=_TRIAL_EVALS))
    outcomes = [run_job(Job(short, contender, job.run, job.seed)).outcome for _ in range(2)]
    return min((each.seconds or 0.0) / (each.nfev or 1) for each in outcomes)


def seconds_needed(jobs: Sequence[Job]) -> float:
    """On one core, if no run ends early."""
    objective_seconds, total = functools.cache(_objective_seconds), 0.0
    own_seconds: dict[tuple[str, int], float] = {}
    for job in jobs:
        who = (job.contender.label, job.case.terms.key.dim)
        if who not in own_seconds:
            own_seconds[who] = max(_run_seconds(job) - objective_seconds(job.case), 0.0)
        total += job.case.terms.max_evals * (own_seconds[who] + objective_seconds(job.case))
    return total


def as_duration(seconds: float) -> str:
    for unit, length in _UNITS.items():
        if seconds >= 2 * length:
            return f"about {float(f'{seconds / length:.2g}'):g} {unit}"
    return "a moment"
