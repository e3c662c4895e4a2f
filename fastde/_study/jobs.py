"""One run of a study, wherever it takes place."""

import functools
import hashlib
import json
import platform
import time
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy

from fastde._objectives.dispatch import choose_objective
from fastde._objectives.in_python import Objective
from fastde._running.clock import Clock
from fastde._running.driver import Watchers, drive
from fastde._search.result import marked_keys, trace_rows
from fastde._search.search import Search, decode
from fastde._search.traces import STUDY_ROWS
from fastde._search.witnesses import Witness, witnesses_of
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings, read_settings
from fastde._study.cases import Case
from fastde._study.contenders import Contender
from fastde._study.referee import Referee
from fastde._version import __version__
from fastde._workers.errors import text_of
from fastde.problems._suites import BBOB


class Outcome(NamedTuple):
    """A failed run has only its first three fields."""

    seed: int | None  # an imported run may have none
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
    outside: int = 0  # the points outside the box that a user's algorithm asked for
    trace: Array | None = None


class Job(NamedTuple):
    case: Case
    contender: Contender
    run: int
    seed: int
    has_trace: bool = False

    @property
    def is_built_in(self) -> bool:
        return self.case.is_built_in and self.contender.func is None


class Ending(NamedTuple):
    outcome: Outcome
    witnesses: Sequence[Witness] = ()


def plan_job(
    case: Case, contender: Contender, run: int, study_seed: int, trace: bool = False
) -> Job:
    identity = [study_seed, contender.label, *case.terms.key, case.terms.instance, run]
    digest = hashlib.sha256(json.dumps(identity).encode()).digest()
    seed = int.from_bytes(digest[:8], "big") >> 11  # exact as a float64
    if contender.func is not None:  # numpy.random.seed takes 32 bits, and to pycma 0 means any
        seed = seed >> 22 or 1
    return Job(case, contender, run, seed, trace)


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


def _outcome(job: Job, values: Array, **facts: Any) -> Outcome:
    """`values` are the best at each mark, and then at the end."""
    errors = values - (job.case.terms.optimum or 0.0)
    if job.case.target is not None:
        errors[values <= job.case.target] = 0.0
    facts |= {"error": float(errors[-1]), "value": float(values[-1]), "curve": errors[:-1]}
    return Outcome(job.seed, environment(), None, **facts)


def _run_variant(job: Job, watchers: Watchers) -> Ending:
    settings, objective = prepare(job)
    search = Search(settings, np.array(job.case.terms.marks, np.int64))
    if job.has_trace:
        search.keep_trace(STUDY_ROWS)
    search.open()
    with objective.attached(search):
        start = time.perf_counter()
        drive(search, objective, Clock(search), watchers=watchers)
        seconds = time.perf_counter() - start
    record = search.state.record
    outcome = _outcome(
        job,
        decode(np.append(marked_keys(search), record.key)),
        violation=record.largest_violation,
        nfev=record.nfev,
        solved_at=record.target_nfev or None,
        pop_size=settings.pop_size,
        seconds=seconds,
        x=record.point[: settings.dim].copy(),
        trace=trace_rows(search),
    )
    return Ending(outcome, witnesses_of(search))


def _run_function(job: Job, func: Callable[..., Any], watchers: Watchers) -> Ending:
    case, referee = job.case, Referee(job.case, job.seed, watchers)
    start = time.perf_counter()
    try:
        func(referee.f, case.domain.box.copy(), case.terms.max_evals, job.seed)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:
        if not referee.is_over:  # else it is RunIsOver, which a library may have wrapped
            raise
    seconds = time.perf_counter() - start
    if not referee.used:
        raise RuntimeError("the algorithm returned without calling f")
    outcome = _outcome(
        job,
        referee.values_at_marks(),
        violation=referee.violation,
        nfev=referee.nfev,
        solved_at=referee.solved_at,
        seconds=seconds,
        x=referee.point,
        outside=referee.outside,
    )
    return Ending(outcome, referee.witnesses())


def failure(job: Job, error: BaseException) -> Ending:
    text = f"{type(error).__name__}: {text_of(error)}"
    storable = text.encode("utf-8", "backslashreplace").decode()  # an undecodable file name, say
    return Ending(Outcome(job.seed, environment(), storable))


def run_job(job: Job, watchers: Watchers = ()) -> Ending:
    try:
        job, func = job._replace(case=job.case.for_run(job.run)), job.contender.func
        ending = _run_variant(job, watchers) if func is None else _run_function(job, func, watchers)
    except (Exception, SystemExit) as error:
        return failure(job, error)
    return Ending(ending.outcome) if job.case.terms.key.suite == BBOB else ending
