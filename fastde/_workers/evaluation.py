"""What a worker does with a point. This must not import Numba or SciPy, which take long."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._settings.values import many_values, one_value
from fastde._workers.errors import Carried
from fastde._workers.work_arrays import ArgsByThread


class Evaluation:
    """It returns plain numbers, since the objective may use what it returned again."""

    def __init__(self, func: Callable[..., Any], args: tuple[Any, ...], batch: bool) -> None:
        self._func = func
        self._args = ArgsByThread(args)
        self._batch = batch

    def __call__(self, points: NDArray[np.float64]) -> Any:
        """One point, or for a batch objective its rows."""
        returned = self._func(np.array(points), *self._args.get())  # a copy that can be written to
        if self._batch:
            return many_values(returned, np.shape(points), "a batch objective").copy()
        return returned if type(returned) is float else one_value(returned)


class Failure:
    """An exception that may travel as part of a result."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (Carried.of(self.error),)


def _arrived(carried: Carried) -> Failure:
    return Failure(carried.original())


class Attempt(NamedTuple):
    outcome: Any  # what the Evaluation returned, or a Failure
    seconds: float


class Attempting(Evaluation):
    def __call__(self, points: NDArray[np.float64]) -> Attempt:
        start = time.perf_counter()
        try:
            outcome = super().__call__(points)
        except (Exception, SystemExit) as error:
            outcome = Failure(error)
        return Attempt(outcome, time.perf_counter() - start)
