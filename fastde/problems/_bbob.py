"""The noiseless BBOB functions of the COCO platform, as the package ioh computes them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastde._settings.checks import import_extra, whole_number
from fastde._settings.values import point_or_rows

_LARGEST_DIM = 1_000  # its rotations take D^3 to make


class Bbob:
    """Called like a Problem, but from Python. One object serves one thread."""

    def __init__(self, function: Any, dim: Any, instance: int) -> None:
        self.function = whole_number("function", function, 1)
        if self.function > 24:
            raise ValueError(f"BBOB has the functions 1 to 24, not {function}")
        self.dim = whole_number("dim", dim, 2, _LARGEST_DIM)
        self.instance = whole_number("instance", instance, 1, 2**31 - 1)
        ioh = import_extra("ioh", "bbob")
        self._problem = ioh.get_problem(self.function, self.instance, self.dim)
        self.name = f"BBOB F{self.function} ({self._problem.meta_data.name}), D = {self.dim}"
        self.bounds = np.tile([-5.0, 5.0], (self.dim, 1))
        self.optimum: float = self._problem.optimum.y

    def __call__(self, x: ArrayLike) -> Any:
        given = point_or_rows(x, self.dim, self.name)
        if given.ndim == 1:
            return self._problem(given.tolist())
        return np.array(self._problem(given.tolist()) if len(given) else [], float)

    def __reduce__(self) -> tuple[Any, ...]:
        return Bbob, (self.function, self.dim, self.instance)
