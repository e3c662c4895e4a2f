"""Telling a user's algorithm by what it does: whether it makes one of its stored runs again."""

import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fastde._study.cases import CUSTOM, Case, Key, suite_cases
from fastde._study.contenders import Contender
from fastde._study.jobs import Ending, Job, Outcome
from fastde._study.scheduling import Crew
from fastde._study.store import Study


def _case_of(study: Study, key: Key, cases: Sequence[Case]) -> Case | None:
    for case in cases:
        if case.terms.key == key:
            return case
    if key.suite != CUSTOM:
        terms = study.terms[key]
        with suppress(OSError, ImportError):  # its data may not be at hand
            choice = ([key.dim], [key.function], terms.instance, terms.max_evals, None)
            return suite_cases(key.suite, *choice)[0]
    return None


def run_to_replay(study: Study, contender: Contender, cases: Sequence[Case]) -> Job | None:
    """The quickest. One that ended early at its target would show only a part of the algorithm."""
    at_hand = {case.terms.key for case in cases}
    stored = sorted(
        (key not in at_hand, outcome.solved_at is not None, outcome.seconds, key, run, outcome.seed)
        for (label, key, run), outcome in study.outcomes.items()
        if label == contender.label and outcome.failure is None
    )
    for *_, key, run, seed in stored[:1]:
        if (case := _case_of(study, key, cases)) is not None:
            return Job(case, contender, run, seed or 0)
    return None


def _outcome_of(job: Job, crew: Crew) -> Outcome:
    endings: list[Ending] = []
    crew.carry_out([job], lambda _, ending: endings.append(ending), lambda: None)
    return endings[0].outcome


def _are_alike(a: Outcome, b: Outcome) -> bool:
    if a.curve is None or b.curve is None:
        return a.failure == b.failure
    return a.nfev == b.nfev and np.array_equal(a.curve, b.curve, equal_nan=True)


def other_algorithm(study: Study, job: Job, crew: Crew) -> str | None:
    """Why the label's stored runs are not those of this function, if they are not."""
    label, name = job.contender.label, job.case.terms.name
    stored, again = study.outcomes[label, job.case.terms.key, job.run], _outcome_of(job, crew)
    if _are_alike(stored, again):
        return None
    if not _are_alike(again, _outcome_of(job, crew)):
        doubt = "one seed gives it different runs"
    elif again.failure is None and again.environment != stored.environment:
        doubt = "they were made with another processor or other libraries"
    else:
        was = f"{stored.error} after {stored.nfev:,} evaluations"
        now = again.failure or f"{again.error} after {again.nfev:,}"
        return (
            f"its {label!r} is another algorithm: run {job.run} on {name} took another course, "
            f"and gave {was} where this one gives {now} (another label would keep both)"
        )
    text = f"cannot tell whether {label!r} still is the algorithm of its stored runs, since {doubt}"
    warnings.warn(text, RuntimeWarning, stacklevel=2)
    return None
