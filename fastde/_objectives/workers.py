"""Evaluating a Python objective on processes, an Executor, a Dask client or a map."""

import functools
import time
import types
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from fastde._objectives.executors import Submit, result_of_task, submitter, width_of
from fastde._objectives.in_python import Objective
from fastde._search.search import Search
from fastde._settings.checks import LARGEST_COUNT
from fastde._settings.constraints import Array
from fastde._settings.values import many_values, one_value

_TASK_SECONDS = 0.01  # cheap points travel together, until a task takes about this long


def _call(func: Callable[..., Any], args: tuple[Any, ...], x: Array) -> Any:
    return func(x.copy(), *args)  # what arrives over a wire may be read-only


def _on_rows(func: Callable[..., Any], args: tuple[Any, ...], batch: bool, points: Array) -> Any:
    points = points.copy()
    return func(points, *args) if batch else [func(x, *args) for x in points]


# No import finds this copy, so it travels by value, and our processes start without Numba.
_portable_on_rows = types.FunctionType(_on_rows.__code__, {"__name__": __name__})


class WorkerObjective(Objective):
    """A whole batch is sent out at once; its values are taken in order, as they come back."""

    def __init__(
        self, func: Callable[..., Any], args: tuple[Any, ...], batch: bool, workers: Any
    ) -> None:
        super().__init__(func, args)
        self._batch, self._workers = batch, workers
        self._is_map = callable(workers) and not hasattr(workers, "submit")
        self._coming: Generator[Array | list[float], None, None] | None = None
        self._step, self._seconds_each = -1, _TASK_SECONDS
        on_rows = _portable_on_rows if isinstance(workers, int) else _on_rows
        self._work = functools.partial(on_rows, func, args, batch)
        self.width = None if batch else width_of(workers)

    def value_at(self, x: Array) -> float:
        """On the caller's own workers, where the objective may have to run; else here."""
        if self._is_map:
            return float(next(self._mapped(x[None]))[0])
        if isinstance(self._workers, int):
            return float(self._checked(self._work(x[None]), x[None])[0])
        with submitter(self._workers, self._work) as submit:
            return float(self._checked(result_of_task(submit(x[None])), x[None])[0])

    @contextmanager
    def attached(self, search: Search) -> Iterator[None]:
        with ExitStack() as stack:
            if not self._is_map:
                self._submit: Submit = stack.enter_context(submitter(self._workers, self._work))
            stack.callback(self._abandon)
            yield

    def _abandon(self) -> None:
        if self._coming is not None:
            self._coming.close()

    def _checked(self, returned: Any, points: Array) -> Array | list[float]:
        if self._batch:
            return many_values(returned, points.shape, "a batch objective")
        return [one_value(value) for value in returned]

    def _split(self, points: Array) -> list[Array]:
        width = width_of(self._workers)
        if not self._batch:
            width = max(width, int(len(points) * self._seconds_each / _TASK_SECONDS))
        return np.array_split(points, min(len(points), width))

    def _mapped(self, points: Array) -> Generator[Array | list[float], None, None]:
        items = self._split(points) if self._batch else list(points)
        answers = list(self._workers(functools.partial(_call, self.func, self.args), items))
        if len(answers) != len(items):
            raise ValueError(
                f"the map in workers gave {len(answers)} results for {len(items)} items"
            )
        if not self._batch:
            items, answers = [points], [answers]
        yield np.concatenate([self._checked(*pair) for pair in zip(answers, items, strict=True)])

    def _submitted(self, points: Array) -> Generator[Array | list[float], None, None]:
        start, parts = time.perf_counter(), self._split(points)
        tasks = [self._submit(part) for part in parts]
        try:
            for task, part in zip(tasks, parts, strict=True):
                values = self._checked(result_of_task(task), part)
                busy = (time.perf_counter() - start) * min(width_of(self._workers), len(parts))
                self._seconds_each = busy / len(points)
                yield values
        finally:
            for task in tasks:
                if not task.done():
                    task.cancel()

    def _sent(self, points: Array) -> Generator[Array | list[float], None, None]:
        if not len(points):
            yield []
        else:
            yield from self._mapped(points) if self._is_map else self._submitted(points)

    def sample(self, search: Search, count: int) -> None:
        self._coming = self._sent(search.waiting_points(count))
        for values in self._coming:
            search.take(values)

    def _evaluate_some(self, search: Search, most: int) -> None:
        if self._coming is None or self._step != search.state.step:
            self._step = search.state.step
            self._coming = self._sent(search.waiting_points(LARGEST_COUNT))
        search.take(next(self._coming))
