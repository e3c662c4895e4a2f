"""Making the runs that an experiment's study lacks."""

from collections.abc import Sequence
from pathlib import Path

from fastde._reproduce.estimate import as_duration, seconds_needed
from fastde._study.opening import open_store
from fastde._study.store import Study
from fastde._study.sweeping import Request, carry_out, missing_jobs


def forecast(requests: Sequence[Request], path: Path, workers: int) -> str:
    """It changes no file."""
    with open_store(path if path.exists() else None, create=True) as store:  # noqa: SIM117
        with store.transaction(writes=False):
            study = store.read()
    jobs = [job for request in requests for job in missing_jobs(study, request)]
    if not jobs:
        return f"{path} has all the runs."
    duration = as_duration(seconds_needed(jobs) / workers)
    return f"Runs to make: {len(jobs):,}. With --workers {workers} that takes {duration}."


def completed_study(requests: Sequence[Request], path: Path, workers: int, progress: bool) -> Study:
    path.parent.mkdir(parents=True, exist_ok=True)
    with open_store(path, create=True) as store:
        for request in requests:
            study = carry_out(request, workers, store, progress)
    for job in (job for request in requests for job in missing_jobs(study, request)):
        failure = study.outcomes[job.contender.label, job.case.terms.key, job.run].failure
        raise RuntimeError(f"{job.contender.label} failed on {job.case.terms.name}: {failure}")
    return study
