"""The sweep itself."""

import dataclasses
import itertools
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

from fastde._objectives.dispatch import worker_count
from fastde._running.progress import progress_bar
from fastde._settings.checks import whole_number
from fastde._settings.settings import DEFAULT_VARIANT, read_seed
from fastde._study.cases import CUSTOM_RUNS, Case, custom_cases, suite_cases
from fastde._study.conflicts import conflicts, refusal, stored_witnesses
from fastde._study.contenders import Contender, read_contenders
from fastde._study.jobs import Job, plan_job, prepare
from fastde._study.opening import open_store
from fastde._study.orders import Check
from fastde._study.results import Results
from fastde._study.saving import Saver
from fastde._study.scheduling import Crew
from fastde._study.store import Store, Study
from fastde._study.versions import outdated_runs, population_sizes
from fastde.problems._suites import rules_of
from fastde_kernels.machine.events import compile_notice

_FIXED_COST = 20  # of an evaluation, in dimensions
_MOST_RUNS = 10**7  # of one sweep; a study is read into memory, at about 2 kB a run


class _Request(NamedTuple):
    seed: int
    contenders: Sequence[Contender]
    cases: Sequence[Case]
    runs: int


def _cost(job: Job) -> int:
    return job.case.terms.max_evals * (job.case.terms.key.dim + _FIXED_COST)


def _checked_study(store: Store, request: _Request) -> Study:
    """Call it inside a transaction."""
    study = store.read()
    for conflict in conflicts(study, request.seed, request.contenders, request.cases):
        raise refusal(store.name, conflict)
    return study


def _check_problems(study: Study, name: str, cases: Sequence[Case], crew: Crew) -> None:
    """This calls the objectives, so no lock may be held."""
    stored = stored_witnesses(study)

    def report(check: Check, conflict: str | None) -> None:
        if conflict:
            raise refusal(name, conflict)

    checks = [Check(case, stored[case.terms.key]) for case in cases if case.terms.key in stored]
    crew.carry_out(checks, report, lambda: None)


def _missing_jobs(study: Study, request: _Request) -> list[Job]:
    done = {identity for identity, outcome in study.outcomes.items() if outcome.failure is None}
    sizes, jobs = population_sizes(study), []
    for case in request.cases:
        key = case.terms.key
        for contender in request.contenders:
            sized = contender._replace(
                pop_size=sizes.get((contender.label, key), contender.pop_size)
            )
            missing = (
                run for run in range(request.runs) if (contender.label, key, run) not in done
            )
            jobs += [plan_job(case, sized, run, request.seed) for run in missing]
    return jobs


def _enter(store: Store, request: _Request) -> list[Job]:
    """Plan the request in the file, which another sweep may have changed since it was read."""
    with store.transaction():
        study = _checked_study(store, request)
        if study.seed is None:
            store.create(request.seed)
        store.upgrade()
        jobs = _missing_jobs(study, request)
        if outdated := outdated_runs(study, jobs):
            for (label, key), new_label in outdated.items():
                store.relabel(label, key, new_label)
            jobs = _missing_jobs(store.read(), request)
        store.plan(request.contenders, [case.terms for case in request.cases], request.runs)
    return jobs


def _run_and_store(
    jobs: Sequence[Job], crew: Crew, store: Store, checked: Study, progress: bool
) -> None:
    with ExitStack() as stack:
        bar = progress_bar(sum(map(_cost, jobs))) if progress else None
        if bar is not None:
            stack.enter_context(closing(bar))
        saved = itertools.count(1)

        def show(job: Job) -> None:
            if bar is not None:
                bar.set_postfix_str(f"{next(saved):,} of {len(jobs):,} runs", refresh=False)
                bar.update(_cost(job))

        def tick() -> None:
            saver.save_if_due()
            if bar is not None:
                bar.update(0)

        saver = Saver(store, checked.witnesses, show)
        stack.callback(saver.save)
        crew.carry_out(jobs, saver.add, tick)


def _with_stored_terms(cases: Sequence[Case], study: Study) -> list[Case]:
    return [
        dataclasses.replace(case, terms=study.terms.get(case.terms.key, case.terms))
        for case in cases
    ]


def _carry_out(request: _Request, workers: Any, store: Store, progress: bool) -> Study:
    with store.transaction(writes=False):
        study = _checked_study(store, request)
    request = request._replace(cases=_with_stored_terms(request.cases, study))
    with closing(Crew(workers, request.cases)) as crew:
        _check_problems(study, store.name, request.cases, crew)
        if not _missing_jobs(study, request):  # so the file may be read-only
            return study
        _run_and_store(_enter(store, request), crew, store, study, progress)
    with store.transaction(writes=False):
        return store.read()


def sweep(
    variants: str | Sequence[str | Mapping[str, Any]] | Mapping[str, Any] = DEFAULT_VARIANT,
    suite: str | None = None,
    dims: int | Sequence[int] | None = None,
    functions: Sequence[int | str] | None = None,
    *,
    instance: int = 0,
    runs: int | None = None,
    max_evals: float | str | None = None,
    seed: int = 0,
    workers: Any = -1,
    out: str | os.PathLike[str] | None = None,
    problems: Any = None,
    data_dir: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Results:
    """Run every variant on every problem, several times, and keep each run as it finishes.

    Args:
        variants: Names, texts such as "de[scale=0.8,pop_size=50]" or "label=de[scale=0.8]", or
            dicts with `variant` and any of `label`, `options` and `pop_size`. Or a dict of those
            by label.
        suite: "cec2014", "cec2017", "cec2022", "classic" or "four-bar". Its rules are the
            defaults of `dims`, `functions`, `runs` and `max_evals`.
        instance: 0 is the official CEC problems; from 1 on they are generated, at any dimension.
        max_evals: A number, or a text such as "500D" for 500 per dimension.
        seed: Each run's seed comes from this, the label, the problem and the run's number.
        workers: A number (-1: all cores), a `concurrent.futures.Executor`, or a Dask client.
        out: The study's file. If it exists, only the missing and the failed runs are made.
        problems: In place of `suite`: a list of `fastde.problems` objects, or a dict by name of
            `(func, bounds)`, `(func, bounds, optimum)`, or dicts with those keys and any of
            `args`, `batch`, `constraints` and `integrality`.
        data_dir: The folder of the official CEC data; see `fastde.problems.cec2014`.
        progress: Show a bar with the time left.

    Returns:
        The whole study, with any runs that the file held before.
    """
    if (suite is None) == (problems is None):
        raise ValueError("give either suite, such as 'cec2014', or your own problems")
    if problems is not None and (dims is not None or functions is not None or instance):
        raise ValueError("dims, functions and instance choose from a suite, not from problems")
    contenders, seed = read_contenders(variants), read_seed(0 if seed is None else seed)
    if not hasattr(workers, "submit"):
        worker_count(workers)  # refuses a bad one before any file is made
    if runs is None:
        runs = CUSTOM_RUNS if suite is None else rules_of(suite).runs
    runs = whole_number("runs", runs, 1)
    if suite is None:
        cases = custom_cases(problems, max_evals)
    else:
        cases = suite_cases(suite, dims, functions, instance, max_evals, data_dir)
    whole_number("variants * problems * runs", len(contenders) * len(cases) * runs, 1, _MOST_RUNS)
    for case in cases:
        for contender in contenders:
            prepare(plan_job(case, contender, 0, seed))
    with open_store(out, create=True) as store, compile_notice(progress):
        return Results(
            _carry_out(_Request(seed, contenders, cases, runs), workers, store, progress)
        )
