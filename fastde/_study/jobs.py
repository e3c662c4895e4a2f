"""One run of a study, wherever it takes place."""

import functools
import hashlib
import json
import platform
import time
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from fastde._objectives.dispatch import choose_objective
from fastde._objectives.in_python import Objective
from fastde._running.clock import Clock
from fastde._running.driver import drive
from fastde._search.result import marked_keys
from fastde._search.search import Search, decode
from fastde._search.witnesses import Witness, witnesses_of
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings, read_settings
from fastde._study.cases import Case
from fastde._study.contenders import Contender
from fastde._version import __version__
from fastde._workers.errors import text_of


class Outcome(NamedTuple):
    """A failed run has only its first three fields."""

    seed: int
    environment: str
    failure: str | None
    error: float | None = None
    value: float | None = None
    violation: float | None = None
    nfev: int | None = None
    solved_at: int | None = None
    pop_size: int | None = None
    seconds: float | None = None
    x: Array | None = None
    curve: Array | None = None


class Job(NamedTuple):
    case: Case
    contender: Contender
    run: int
    seed: int


class Ending(NamedTuple):
    outcome: Outcome
    witnesses: Sequence[Witness] = ()


def plan_job(case: Case, contender: Contender, run: int, study_seed: int) -> Job:
    identity = [study_seed, contender.label, *case.terms.key, case.terms.instance, run]
    digest = hashlib.sha256(json.dumps(identity).encode()).digest()
    return Job(case, contender, run, int.from_bytes(digest[:8]) >> 11)  # exact as a float64


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


@functools.cache
def environment() -> str:
    versions = {
        "numpy": np.__version__,
        "numba": metadata.version("numba"),
        "scipy": scipy.__version__,
    }
    machine = {"system": f"{platform.system()} {platform.machine()}", "cpu": _processor()}
    return json.dumps(
        {"fastde": __version__, "python": platform.python_version()} | versions | machine
    )


def prepare(job: Job) -> tuple[Settings, Objective]:
    """This raises whatever is wrong with the job's settings."""
    case, contender = job.case, job.contender
    settings = read_settings(
        case.domain,
        variant=contender.variant,
        options=contender.options,
        pop_size=contender.pop_size,
        max_evals=case.terms.max_evals,
        target=case.target,
        xtol=0,
        seed=job.seed,
        constraints=case.given_constraints,
    )
    return settings, choose_objective(case.func, case.args, case.domain, case.batch, 1)


def _outcome(job: Job, search: Search, seconds: float) -> Outcome:
    terms, record = job.case.terms, search.state.record
    values = decode(np.append(marked_keys(search), record.key))
    errors = values - (terms.optimum or 0.0)
    if job.case.target is not None:
        errors[values <= job.case.target] = 0.0
    return Outcome(
        job.seed,
        environment(),
        None,
        error=float(errors[-1]),
        value=float(values[-1]),
        violation=record.largest_violation,
        nfev=record.nfev,
        solved_at=record.target_nfev or None,
        pop_size=search.settings.pop_size,
        seconds=seconds,
        x=record.point[: terms.key.dim].copy(),
        curve=errors[:-1],
    )


def failure(job: Job, error: BaseException) -> Ending:
    text = f"{type(error).__name__}: {text_of(error)}"
    storable = text.encode("utf-8", "backslashreplace").decode()  # an undecodable file name, say
    return Ending(Outcome(job.seed, environment(), storable))


def run_job(job: Job, watchers: Sequence[Callable[[], None]] = ()) -> Ending:
    try:
        settings, objective = prepare(job)
        search = Search(settings, np.array(job.case.terms.marks, np.int64))
        search.open()
        with objective.attached(search):
            start = time.perf_counter()
            drive(search, objective, Clock(search), watchers=watchers)
            seconds = time.perf_counter() - start
        return Ending(_outcome(job, search, seconds), witnesses_of(search))
    except (Exception, SystemExit) as error:
        return failure(job, error)
