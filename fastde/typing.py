"""The types of fastde's arguments and results, for your own annotations."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import OptimizeResult

__all__ = [
    "BoundsLike",
    "Callback",
    "Constraints",
    "OnError",
    "Path",
    "Result",
    "Seed",
    "Start",
    "Workers",
]


class _HasLimits(Protocol):
    """SciPy's Bounds and constraints. Without stubs, its own classes would admit anything."""

    @property
    def lb(self) -> Any: ...
    @property
    def ub(self) -> Any: ...


class _HasSubmit(Protocol):
    @property
    def submit(self) -> Callable[..., Any]: ...


if TYPE_CHECKING:

    class Result(OptimizeResult):
        """What `minimize` returns. At run time this is `scipy.optimize.OptimizeResult` itself.

        Attributes:
            x: The best point that was seen.
            fun: Its value.
            success: Whether the run came to its planned end, with a feasible point of finite value.
                It does not promise that the point is the global minimum.
            message: Why the run ended.
            nfev: How many points were evaluated.
            nfail: How many of those failed or gave NaN.
            nit: How many generations there were.
            seed: A seed that repeats the run.
            population: The last members, one in each row, led by the best point.
            population_energies: Their values.
            history: Rows of (evaluations, best value), 8 to 16 each time that the first doubles.
            params: `x` as a dict. Only if the variables have names.
            maxcv: The largest violation of a constraint at `x`. Only if there are constraints.
            trace: Arrays with a row for each generation. Only with `trace=True`.
        """

        x: NDArray[np.float64]
        fun: float
        success: bool
        message: str
        nfev: int
        nfail: int
        nit: int
        seed: int
        population: NDArray[np.float64]
        population_energies: NDArray[np.float64]
        history: NDArray[np.float64]
        params: dict[str, Any]
        maxcv: float
        trace: dict[str, NDArray[Any]]

else:
    Result = OptimizeResult

# A type checker infers `object` for the items of a mixed list or dict, so that has to pass.
BoundsLike: TypeAlias = Iterable[object] | _HasLimits
"""Pairs or kinds of variable in a list or a dict, an array of shape (D, 2), or SciPy's `Bounds`."""

Constraints: TypeAlias = _HasLimits | Iterable[object] | None
"""SciPy's `LinearConstraint`, `NonlinearConstraint` or `Bounds`, or several of them."""

Start: TypeAlias = ArrayLike | Mapping[str, Any] | Sequence[Mapping[str, Any]]
"""A point or several, as arrays or as dicts, or an earlier result."""

Seed: TypeAlias = int | np.integer[Any] | np.random.SeedSequence | np.random.Generator | None
"""What decides a run's random numbers. With None, the run is a new one each time."""

Workers: TypeAlias = int | np.integer[Any] | _HasSubmit | Callable[..., Any]
"""A number, an `Executor` or a Dask client, or a function like `map`."""

Callback: TypeAlias = Callable[[Result], object]
"""Gets the result so far. A true return value ends the run."""

OnError: TypeAlias = Literal["raise", "skip"]
"""What becomes of an evaluation that fails."""

Path: TypeAlias = str | os.PathLike[str]
"""The name of a file or a folder."""
