"""Dealing a study's runs and checks to threads, processes or a cluster."""

import collections
import functools
import pickle
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any

from fastde._objectives.dispatch import worker_count
from fastde._study.cases import Case, Key
from fastde._study.conflicts import cannot_tell, difference_at, other_problem
from fastde._study.contenders import Contender
from fastde._study.jobs import Job, failure, run_job
from fastde._study.orders import Abandoned, Check, Foreman
from fastde._workers.dependencies import Dependencies
from fastde._workers.errors import CannotBeOpened, CannotBeSent, WorkerDied, other_function
from fastde._workers.executors import ExecutorPool, initializer_of, width_of
from fastde._workers.packing import pack
from fastde._workers.processes import Processes
from fastde._workers.surroundings import Setup
from fastde._workers.tasks import Pool, Reply

Task = Job | Check
Report = Callable[[Any, Any], None]  # takes a task and its result

_LONGEST_WAIT = 0.1


def _reason_to_stay(work: Case | Contender) -> str | None:
    try:
        pack(work, Dependencies(work, is_fresh=True), Setup())
    except CannotBeSent as error:
        return f"it cannot be sent to worker processes: {error.args[0]}"
    return None


class Crew:
    """A sweep's workers.

    Given a number of them, our variants run on built-in problems on threads. The user's code runs
    on processes, where it cannot take the sweep down; or here, if that is all that works.
    """

    def __init__(
        self, workers: Any, cases: Sequence[Case], contenders: Sequence[Contender]
    ) -> None:
        self._executor = workers if hasattr(workers, "submit") else None
        self._count = width_of(workers) if self._executor is not None else worker_count(workers)
        self._cases = cases
        self._contenders = contenders
        # The keys of the problems, and the labels of the algorithms, that run in this thread.
        is_alone = self._executor is None and workers == 1
        self._staying: set[Key | str] = {case.terms.key for case in cases if is_alone}
        self._trusted: set[Key] = set()
        self._prepare: Callable[[], Any] | None = None
        self._pools: dict[str, tuple[Pool, Foreman]] = {}
        self._stack = ExitStack()
        self._pickled = functools.lru_cache(maxsize=1)(pickle.dumps)

    def close(self) -> None:
        self._stack.close()

    def _place(self, task: Task) -> str:
        if task.case.terms.key in self._staying:
            return "here"
        if isinstance(task, Job) and task.contender.label in self._staying:
            return "here"
        if task.is_built_in and isinstance(task, Check):
            return "here"
        if self._executor is not None:
            return "executor"
        return "threads" if task.is_built_in else "processes"

    def _keep_here(self, work: Case | Contender, reason: str) -> None:
        key = work.terms.key if isinstance(work, Case) else work.label
        if key not in self._staying:
            self._staying.add(key)
            name = work.terms.name if isinstance(work, Case) else work.label
            text = f"the runs of {name} are made one at a time, since {reason}"
            warnings.warn(text, RuntimeWarning, stacklevel=2)

    def _users_cases(self) -> list[Case]:
        return [c for c in self._cases if not c.is_built_in and c.terms.key not in self._staying]

    def _users_algorithms(self) -> list[Contender]:
        return [c for c in self._contenders if c.func is not None and c.label not in self._staying]

    def _own_processes(self) -> tuple[Pool, Foreman]:
        foreman = Foreman(self._users_cases(), self._users_algorithms(), self._prepare)
        try:
            pool = Processes(self._count, foreman)
        except CannotBeSent:
            works: list[Case | Contender] = [*self._users_cases(), *self._users_algorithms()]
            for work in works:
                if reason := _reason_to_stay(work):
                    self._keep_here(work, reason)
            foreman = Foreman(self._users_cases(), self._users_algorithms(), self._prepare)
            pool = Processes(self._count, foreman)
        return pool, foreman

    def _new_pool(self, place: str) -> tuple[Pool, Foreman]:
        if place == "processes":
            return self._own_processes()
        if place == "threads":
            threads = ThreadPoolExecutor(self._count)
            self._stack.callback(threads.shutdown, wait=False, cancel_futures=True)
            foreman = Foreman([case for case in self._cases if case.is_built_in])
            return ExecutorPool(threads, foreman), foreman
        is_threads = isinstance(self._executor, ThreadPoolExecutor)
        foreman = Foreman(
            self._cases if is_threads else self._users_cases(), self._users_algorithms()
        )
        return ExecutorPool(self._executor, foreman), foreman

    def _pool(self, place: str) -> tuple[Pool, Foreman]:
        if place not in self._pools:
            self._pools[place] = pool, foreman = self._new_pool(place)
            self._stack.callback(setattr, foreman, "is_dismissed", True)
            self._stack.callback(pool.close)
        return self._pools[place]

    def _is_settled(self, reply: Reply, place: str, report: Report) -> bool:
        """Report its result, unless its task has to be done again somewhere else."""
        task, error = reply.ticket, reply.error
        if isinstance(error, WorkerDied) and isinstance(error.__cause__, BrokenExecutor):
            # That ends all of an executor's tasks for good, and hides which one is to blame.
            if self._executor is not None:
                self._prepare = initializer_of(self._executor)
                self._executor = None
            return False
        if isinstance(error, WorkerDied):
            is_check = isinstance(task, Check)
            report(task, cannot_tell(task.case, error) if is_check else failure(task, error))
        elif isinstance(error, CannotBeOpened) and place == "processes":
            self._keep_here(task.case, f"a worker cannot rebuild it: {error.args[0]}")
            return False
        elif error is not None:
            raise error
        elif self._is_trusted(task, reply.results[0], self._pools[place][0]):
            report(task, reply.results[0])
        else:
            return False
        return True

    def _doubts_of(self, case: Case, pool: Pool) -> list[str]:
        if not pool.doubts or self._prepare is not None or case.terms.key in self._trusted:
            return []
        doubts = Dependencies(case, is_fresh=isinstance(pool, Processes)).doubts
        if not doubts:
            self._trusted.add(case.terms.key)
        return doubts

    def _is_trusted(self, task: Task, result: Any, pool: Pool) -> bool:
        """Where a problem may hold state that could not be sent, it is called here too."""
        if not (doubts := self._doubts_of(task.case, pool)):
            return True
        if task.case.terms.key in self._staying:
            return False
        is_check = isinstance(task, Check)
        if not is_check and result.outcome.failure is not None:
            return True
        witnesses = task.witnesses if isinstance(task, Check) else result.witnesses
        differs = False
        with suppress(Exception):  # it may run only on the workers: nothing to compare
            differs = bool(difference_at(task.case, witnesses)) != (is_check and bool(result))
        if differs:
            self._keep_here(task.case, other_function(doubts))
        else:
            self._trusted.add(task.case.terms.key)
        return not differs

    def _deal(
        self, tasks: list[Task], place: str, report: Report, tick: Callable[[], None]
    ) -> list[Task]:
        """Returns the tasks that have to be done elsewhere."""
        pool, foreman = self._pool(place)
        waiting, moved, out = collections.deque(tasks), [], 0
        try:
            while waiting or out:
                for _ in range(min(pool.room, len(waiting))):
                    if self._place(task := waiting.popleft()) != place:
                        moved.append(task)
                        continue
                    pool.send(task, [foreman.order_for(task, self._pickled)])
                    out += 1
                for reply in pool.collect(_LONGEST_WAIT) if out else ():
                    out -= reply.is_last
                    if reply.is_last and not self._is_settled(reply, place, report):
                        moved.append(reply.ticket)
                tick()
        except BaseException:
            with suppress(Exception):  # it must not hide what ended the sweep
                for reply in pool.collect(0):
                    if reply.results and not self._doubts_of(reply.ticket.case, pool):
                        report(reply.ticket, reply.results[0])
            raise
        return moved

    def carry_out(self, tasks: Sequence[Task], report: Report, tick: Callable[[], None]) -> None:
        """`report` gets every result and `tick` is called often, both on this thread."""
        left = list(tasks)
        for place in ("executor", "threads", "processes"):
            if chosen := [task for task in left if self._place(task) == place]:
                left = [task for task in left if self._place(task) != place]
                left += self._deal(chosen, place, report, tick)
        for task in left:
            report(task, _do_here(task, tick))
            tick()


def _do_here(task: Task, tick: Callable[[], None]) -> Any:
    if isinstance(task, Check):
        return other_problem(task.case, task.witnesses)

    def watch() -> None:
        try:
            tick()
        except Exception as error:  # a full disk, say, which is not the run's failure
            raise Abandoned(error) from None

    try:
        return run_job(task, [watch])
    except Abandoned as abandoned:
        raise abandoned.args[0] from abandoned.args[0].__cause__
