"""Carrying out a sweep: checking the file, then making and saving the runs that it lacks."""

import dataclasses
import itertools
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

from fastde._running.progress import progress_bar
from fastde._study.cases import Case
from fastde._study.conflicts import conflicts, refusal, stored_witnesses
from fastde._study.contenders import Contender
from fastde._study.jobs import Job, plan_job
from fastde._study.orders import Check
from fastde._study.replays import other_algorithm, run_to_replay
from fastde._study.saving import Saver
from fastde._study.scheduling import Crew
from fastde._study.store import Store, Study
from fastde._study.versions import outdated_runs, population_sizes, under_stored_rules

_FIXED_COST = 20  # of an evaluation, in dimensions


class Request(NamedTuple):
    seed: int
    contenders: Sequence[Contender]
    cases: Sequence[Case]
    runs: int
    has_traces: bool


def _cost(job: Job) -> int:
    return job.case.terms.max_evals * (job.case.terms.key.dim + _FIXED_COST)


def _checked_study(store: Store, request: Request) -> Study:
    """Call it inside a transaction."""
    study = store.read()
    contenders = [under_stored_rules(each, study) for each in request.contenders]
    for conflict in conflicts(study, request.seed, contenders, request.cases):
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


def _check_algorithms(study: Study, name: str, request: Request, crew: Crew) -> None:
    for contender in request.contenders:
        job = None if contender.func is None else run_to_replay(study, contender, request.cases)
        if job is not None and (conflict := other_algorithm(study, job, crew)):
            raise refusal(name, conflict)


def _warn_of_missing_traces(study: Study, request: Request) -> None:
    labels = {each.label for each in request.contenders if each.func is None and request.has_traces}
    keys = {case.terms.key for case in request.cases}
    count = sum(
        label in labels and key in keys and outcome.failure is None and outcome.trace is None
        for (label, key, _), outcome in study.outcomes.items()
    )
    if count:
        text = f"{count:,} stored runs have no trace, and are not made again; use another file"
        warnings.warn(text, RuntimeWarning, stacklevel=2)


def missing_jobs(study: Study, request: Request) -> list[Job]:
    done = {identity for identity, outcome in study.outcomes.items() if outcome.failure is None}
    sizes, jobs = population_sizes(study), []
    contenders = [under_stored_rules(each, study) for each in request.contenders]
    for case in request.cases:
        key = case.terms.key
        for contender in contenders:
            sized = contender._replace(
                pop_size=sizes.get((contender.label, key), contender.pop_size)
            )
            missing = (
                run for run in range(request.runs) if (contender.label, key, run) not in done
            )
            jobs += [
                plan_job(case, sized, run, request.seed, request.has_traces) for run in missing
            ]
    return jobs


def _enter(store: Store, request: Request) -> list[Job]:
    """Plan the request in the file, which another sweep may have changed since it was read."""
    with store.transaction():
        study = _checked_study(store, request)
        if study.seed is None:
            store.create(request.seed)
        store.upgrade()
        jobs = missing_jobs(study, request)
        if outdated := outdated_runs(study, jobs):
            for (label, key), new_label in outdated.items():
                store.relabel(label, key, new_label)
            jobs = missing_jobs(store.read(), request)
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


def carry_out(request: Request, workers: Any, store: Store, progress: bool) -> Study:
    with store.transaction(writes=False):
        study = _checked_study(store, request)
    request = request._replace(cases=_with_stored_terms(request.cases, study))
    with closing(Crew(workers, request.cases, request.contenders)) as crew:
        _check_problems(study, store.name, request.cases, crew)
        _check_algorithms(study, store.name, request, crew)
        _warn_of_missing_traces(study, request)
        if not missing_jobs(study, request):  # so the file may be read-only
            return study
        _run_and_store(_enter(store, request), crew, store, study, progress)
    with store.transaction(writes=False):
        return store.read()
