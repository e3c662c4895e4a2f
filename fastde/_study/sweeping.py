"""The sweep itself."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

from fastde._objectives.dispatch import worker_count
from fastde._running.progress import compile_notice, progress_bar
from fastde._settings.checks import whole_number
from fastde._settings.settings import DEFAULT_VARIANT, read_seed
from fastde._study.cases import CUSTOM_RUNS, Case, custom_cases, suite_cases
from fastde._study.conflicts import conflicts
from fastde._study.contenders import Contender, read_contenders
from fastde._study.jobs import Job, plan_job, prepare
from fastde._study.results import Results
from fastde._study.scheduling import Finished, run_jobs
from fastde._study.store import Store, open_store
from fastde.problems._suites import rules_of

_FIXED_COST = 20  # of an evaluation, in dimensions


def _cost(job: Job) -> int:
    return job.case.terms.max_evals * (job.case.terms.key.dim + _FIXED_COST)


def _missing_jobs(
    store: Store, seed: int, contenders: Sequence[Contender], cases: Sequence[Case], runs: int
) -> list[Job]:
    """Check the request against the file, and enter it there."""
    with store.transaction():
        study = store.read()
        for conflict in conflicts(study, seed, contenders, cases):
            raise ValueError(
                f"{store.name} holds a study with other settings: {conflict}. "
                "It was left as it is; use another file"
            )
        if study.seed is None:
            store.create(seed)
        store.plan(contenders, [case.terms for case in cases], runs)
    done = {identity for identity, outcome in study.outcomes.items() if outcome.failure is None}
    cases = [
        dataclasses.replace(case, terms=study.terms.get(case.terms.key, case.terms))
        for case in cases
    ]
    return [
        plan_job(case, contender, run, seed)
        for case in cases
        for contender in contenders
        for run in range(runs)
        if (contender.label, case.terms.key, run) not in done
    ]


def _run_and_store(jobs: Sequence[Job], workers: Any, store: Store, progress: bool) -> None:
    with ExitStack() as stack:
        stack.enter_context(compile_notice(progress))
        bar = (
            stack.enter_context(closing(progress_bar(sum(map(_cost, jobs))))) if progress else None
        )
        saved = 0

        def save(finished: Finished) -> None:
            nonlocal saved
            if finished:
                store.add(finished)
                saved += len(finished)
            if bar is not None:
                bar.set_postfix_str(f"{saved:,} of {len(jobs):,} runs", refresh=False)
                bar.update(sum(_cost(job) for job, _ in finished))

        run_jobs(jobs, workers, save)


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
    workers = workers if hasattr(workers, "submit") else worker_count(workers)
    if runs is None:
        runs = CUSTOM_RUNS if suite is None else rules_of(suite).runs
    runs = whole_number("runs", runs, 1)
    if suite is None:
        cases = custom_cases(problems, max_evals)
    else:
        cases = suite_cases(suite, dims, functions, instance, max_evals, data_dir)
    for case in cases:
        for contender in contenders:
            prepare(plan_job(case, contender, 0, seed))
    with open_store(out, create=True) as store:
        if jobs := _missing_jobs(store, seed, contenders, cases, runs):
            _run_and_store(jobs, workers, store, progress)
        with store.transaction(writes=False):
            return Results(store.read())
