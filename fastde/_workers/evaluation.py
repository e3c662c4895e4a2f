"""What a worker does with a point. This must not import Numba or SciPy, which take long."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastde._settings.values import many_values, one_value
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
