"""Dealing a study's runs to threads, processes or a cluster, and collecting their outcomes."""

import functools
import itertools
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from fastde._objectives.compiled import is_compiled
from fastde._objectives.executors import Submit, pack, result_of_task, submitter, width_of
from fastde._study.jobs import Job, Outcome, run_job, run_sent_job
from fastde._version import __version__

Finished = list[tuple[Job, Outcome]]

_SAVE_SECONDS = 0.1  # short runs share a commit, which costs the disk as much as such a run
_QUEUED_PER_WORKER = 4


class _Abandoned(BaseException):
    """Ends a run on a thread once the sweep is interrupted."""


@contextmanager
def _on_threads(workers: Any) -> Iterator[Submit]:
    over = threading.Event()

    def watch() -> None:
        if over.is_set():
            raise _Abandoned

    pool = ThreadPoolExecutor(workers) if isinstance(workers, int) else workers
    try:
        yield lambda job: pool.submit(run_job, job, [watch])
    finally:
        over.set()
        if pool is not workers:
            pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _elsewhere(workers: Any) -> Iterator[Submit]:
    packed = functools.lru_cache(maxsize=1)(pack)
    with submitter(workers, run_sent_job) as submit:
        yield lambda job: submit((__version__, packed(job.case), *job[1:]))


def _frees_the_interpreter(job: Job) -> bool:
    return (
        is_compiled(job.case.func) and not job.case.batch and "constraints" not in job.case.limits
    )


def _collect(
    jobs: Sequence[Job], submit: Submit, width: Callable[[], int], save: Callable[[Finished], None]
) -> None:
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, Job] = {}
    finished: Finished = []
    waiting, saved_at, room = iter(jobs), -_SAVE_SECONDS, 0
    try:
        while True:
            if time.perf_counter() - saved_at >= _SAVE_SECONDS:
                save(finished)
                finished, saved_at = [], time.perf_counter()
                room = _QUEUED_PER_WORKER * width()  # a cluster can grow
            for job in itertools.islice(waiting, max(0, room - len(running))):
                task = submit(job)
                running[task] = job
                task.add_done_callback(done.put)
            if not running:
                return
            try:
                task = done.get(timeout=_SAVE_SECONDS)
            except queue.Empty:
                continue
            finished.append((running.pop(task), result_of_task(task)))
    finally:
        for task, job in running.items():
            if not task.done():
                task.cancel()
            elif not task.cancelled() and task.exception() is None:
                finished.append((job, task.result()))
        save(finished)


def run_jobs(jobs: Sequence[Job], workers: Any, save: Callable[[Finished], None]) -> None:
    """`save` gets every finished run, on this thread, also when the sweep is interrupted."""
    on_threads = isinstance(workers, ThreadPoolExecutor) or (
        isinstance(workers, int) and (workers == 1 or all(map(_frees_the_interpreter, jobs)))
    )
    with (_on_threads if on_threads else _elsewhere)(workers) as submit:
        _collect(jobs, submit, lambda: width_of(workers), save)
