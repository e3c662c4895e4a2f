"""Adding to a study that an earlier fastde began, without mixing two algorithms under one label."""

import json
from collections.abc import Sequence

from fastde._study.cases import Case, Key
from fastde._study.contenders import Contender
from fastde._study.jobs import Job
from fastde._study.store import Study

_FIRST_RELEASE = "0.1.0"


def _has_changed(variant: str, key: Key, case: Case | None) -> bool:
    """Whether a run follows other rules than in the first release."""
    if variant == "auto":  # it had no scouts, and its restarts and probes depended on the units
        return True
    constraints = None if case is None else case.constraints
    if constraints is None:
        return False
    # Equalities had an absolute tolerance, and several violations were summed without weights.
    return constraints.has_equalities or bool(constraints.nonlinear) or len(constraints.low) > 1


def outdated_runs(study: Study, jobs: Sequence[Job]) -> dict[tuple[str, Key], str]:
    """The labels and problems whose runs must make way for these jobs, each with its new label."""
    cases = {job.case.terms.key: job.case for job in jobs}
    pairs = {(job.contender.label, job.contender.variant, job.case.terms.key) for job in jobs}
    growing = {label for label, variant, key in pairs if _has_changed(variant, key, cases[key])}
    old = {
        each
        for each in {outcome.environment for outcome in study.outcomes.values()}
        if json.loads(each)["fastde"] == _FIRST_RELEASE
    }
    candidates = {
        (label, key): None
        for (label, key, _), outcome in study.outcomes.items()
        if label in growing and outcome.environment in old and outcome.failure is None
    }
    return {
        (label, key): f"{label} (fastde {_FIRST_RELEASE})"
        for label, key in candidates
        if _has_changed(study.contenders[label].variant, key, cases.get(key))
    }


def under_stored_rules(contender: Contender, study: Study) -> Contender:
    """A label that is older than a correction goes on without it, unless the caller asks for it."""
    stored = study.contenders.get(contender.label, contender)
    names = set(contender.unchosen_rules) & set(stored.unchosen_rules)
    kept = {name: stored.options[name] for name in names}
    return contender._replace(options=contender.options | kept)


def population_sizes(study: Study) -> dict[tuple[str, Key], int]:
    """Further runs keep the size of the first, though the default may have changed since."""
    return {
        (label, key): outcome.pop_size
        for (label, key, _), outcome in study.outcomes.items()
        if outcome.pop_size is not None
    }
