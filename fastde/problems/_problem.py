"""A compiled test problem."""

import itertools
import secrets
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastde._settings.values import point_or_rows
from fastde_kernels.machine.simd import LANES
from fastde_kernels.machine.structs import Struct, floats, matrix

# A function and its arguments, which make the problem again when it is unpickled.
Recipe = tuple[Callable[..., "Problem"], tuple[Any, ...]]


class Problem:
    """A function with its box, made by one of the functions of `fastde.problems`.

    `p(x)` is a float for shape (D,), and an array for shape (n, D). `minimize(p)` runs it without
    returning to Python.

    Attributes:
        name: Says which problem it is, and whether its data are generated.
        dim: The number of variables.
        bounds: A read-only array of shape (D, 2).
        optimum: The best value, or None if it is unknown.
    """

    def __init__(
        self,
        name: str,
        bounds: ArrayLike,
        optimum: float | None,
        *,
        kernel: Callable[..., None],
        data: Struct,
        scratch_rows: int,
        recipe: Recipe,
    ) -> None:
        self.name = name
        self.bounds = np.array(bounds, float)
        self.bounds.flags.writeable = False
        self.dim = len(self.bounds)
        self.optimum = optimum
        self._kernel, self._data, self._scratch_rows = kernel, data, scratch_rows
        self._recipe = recipe

    def __call__(self, x: ArrayLike) -> Any:
        given = point_or_rows(x, self.dim, self.name)
        values = self._evaluator(given.reshape(-1, self.dim))(secrets.randbits(63))
        return values if given.ndim == 2 else float(values[0])

    def _evaluator(self, given: NDArray[np.float64]) -> Callable[[int], NDArray[np.float64]]:
        """A function that evaluates these points, given a seed for any noise."""
        count, scratch = len(given), matrix(self._scratch_rows, LANES)
        points, values = matrix(count, self.dim), floats(count)
        points[:, : self.dim] = given

        def evaluate(noise: int) -> NDArray[np.float64]:
            self._kernel(self._data, points, values, 0, count, scratch, noise)
            return values[:count]

        return evaluate

    def _batch_function(self, seed: int) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
        """For many calls from one thread. It keeps its buffers, and any noise follows the seed."""
        scratch, noises = matrix(self._scratch_rows, LANES), itertools.count(seed << 30)
        points, values = matrix(1, self.dim), floats(1)

        def evaluate(given: NDArray[np.float64]) -> NDArray[np.float64]:
            nonlocal points, values
            if (count := len(given)) > len(points):
                points, values = matrix(count, self.dim), floats(count)
            points[:count, : self.dim] = given
            self._kernel(self._data, points, values, 0, count, scratch, next(noises))
            return values[:count].copy()

        return evaluate

    def __reduce__(self) -> Recipe:
        return self._recipe

    def __repr__(self) -> str:
        return f"<Problem {self.name}>"
