"""What a sweep's worker is asked to do, and how it finds the problem."""

import dataclasses
import functools
import pickle
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fastde._search.witnesses import Witness
from fastde._study.cases import Case, Key
from fastde._study.conflicts import other_problem
from fastde._study.contenders import Contender
from fastde._study.jobs import Job, run_job
from fastde._version import __version__
from fastde._workers.work_arrays import ArgsByThread


class Check(NamedTuple):
    """Its result is why the witnesses are of another problem, or None."""

    case: Case
    witnesses: Sequence[Witness]

    @property
    def is_built_in(self) -> bool:
        return self.case.is_built_in


class Order(NamedTuple):
    """A job or a check, without the user's code. A built-in problem comes with it, as a pickle."""

    case: Key | bytes
    witnesses: Sequence[Witness] | None
    job: tuple[Contender, int, int, bool] | None


class Abandoned(BaseException):
    """Ends a run from outside, without making it a failed one."""


# A worker gets many runs of one problem in a row, and building the problem may outlast a run.
_unpickled = functools.lru_cache(maxsize=4)(pickle.loads)


class Foreman:
    """Carries out orders with the problems and the users' algorithms that it holds."""

    def __init__(
        self,
        cases: Sequence[Case],
        contenders: Sequence[Contender] = (),
        prepare: Callable[[], Any] | None = None,
    ) -> None:
        self._functions = {each.label: each.func for each in contenders}
        self._cases = {case.terms.key: (case, ArgsByThread(case.args)) for case in cases}
        self._prepare = prepare
        self._version = __version__
        self.is_dismissed = False  # a run on a thread sees this, and ends

    def order_for(self, task: Job | Check, pickled: Callable[[Case], bytes]) -> Order:
        key = task.case.terms.key
        case = key if key in self._cases else pickled(task.case)
        if isinstance(task, Check):
            return Order(case, task.witnesses, None)
        return Order(case, None, (task.contender._replace(func=None), *task[2:]))

    def _watch(self) -> None:
        if self.is_dismissed:
            raise Abandoned

    def _case(self, given: Key | bytes) -> Case:
        if isinstance(given, bytes):
            built_in: Case = _unpickled(given)
            return built_in
        case, args = self._cases[given]
        return dataclasses.replace(case, args=args.get())

    def __call__(self, order: Order) -> Any:
        if self._version != __version__:
            raise RuntimeError(
                f"a worker has fastde {__version__}, but the sweep has {self._version}"
            )
        if self._prepare is not None:
            prepare, self._prepare = self._prepare, None
            prepare()
        case = self._case(order.case)
        if order.job is None:
            return other_problem(case, order.witnesses or ())
        contender, run, seed, has_trace = order.job
        contender = contender._replace(func=self._functions.get(contender.label))
        return run_job(Job(case, contender, run, seed, has_trace), [self._watch])
