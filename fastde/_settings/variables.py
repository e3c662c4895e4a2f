"""Kinds of variable, and their names. A worker imports this, so it must not import SciPy.

Stored pickles name these classes, so they stay here.
"""

import dataclasses
import enum
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastde._settings.checks import is_number

_WIDEST_RATIO = 1e300
_PLAIN = (type(None), bool, int, float, str)


def _check_ends(variable: "Real | Integer") -> None:
    low, high = variable.low, variable.high
    if not (is_number(low) and is_number(high)):
        raise TypeError(f"{variable!r} needs two numbers as its bounds")
    if not isinstance(variable.log, bool | np.bool_):
        raise TypeError(f"{variable!r} needs True or False for log")
    if not -math.inf < low <= high < math.inf:
        raise ValueError(f"{variable!r} needs finite bounds, and low must not exceed high")
    if variable.log and not (low > 0 and high / _WIDEST_RATIO <= low):
        raise ValueError(
            f"{variable!r} is logarithmic, so low must be above 0, and at least 1e-300 times high"
        )


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`. With `log=True`, every decade gets the same attention."""

    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_ends(self)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included. `log` is as for `Real`."""

    low: int
    high: int
    log: bool = False

    def __post_init__(self) -> None:
        _check_ends(self)
        if self.low % 1 or self.high % 1:
            raise ValueError(f"{self!r} needs whole numbers as its bounds")


@dataclass(frozen=True, init=False)
class Choice:
    """One of `options`, which may be any objects. Their order means nothing to the search."""

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[Any]) -> None:
        if isinstance(options, str | bytes) or not isinstance(options, Iterable):
            raise TypeError(f"Choice needs a list of options, not {options!r}")
        if isinstance(options, Set) and not hasattr(options, "mapping"):  # a dict's keys will do
            raise TypeError("Choice needs a list, since a set's order changes from run to run")
        is_vector = isinstance(options, np.ndarray) and options.ndim == 1
        listed = tuple(options.tolist() if is_vector else options)  # type: ignore[attr-defined]
        if not listed:
            raise ValueError("Choice needs at least one option")
        object.__setattr__(self, "options", listed)


def is_plain(option: Any) -> bool:
    """Whether a file can hold it."""
    return type(option) in _PLAIN and option == option


def _is_data(option: Any) -> bool:
    """Whether its repr shows what it is, and no address."""
    if dataclasses.is_dataclass(option) and not isinstance(option, type):
        shown = [field.name for field in dataclasses.fields(option) if field.repr]
        has_repr = type(option).__repr__ is not object.__repr__
        return has_repr and all(_is_data(getattr(option, name, None)) for name in shown)
    if type(option) is dict:
        return all(map(_is_data, option.items()))
    if isinstance(option, tuple | list):
        return all(map(_is_data, option))
    return isinstance(option, (*_PLAIN, numbers.Number, enum.Enum, os.PathLike, np.generic))


def label_of(option: Any, number: int) -> Any:
    """What stands for an option in a file. It is the same in every process."""
    if is_plain(option):
        return option
    if isinstance(option, enum.Enum):
        return option.name
    if isinstance(option, np.generic | os.PathLike):
        return str(option)
    if _is_data(option):
        return repr(option)
    name = getattr(option, "__name__", None)
    return name if isinstance(name, str) else f"{type(option).__name__} {number}"


@dataclass(frozen=True, eq=False)
class Variables:
    """What is known of them beyond their box. Each is told by its number."""

    names: tuple[str, ...] | None
    integers: tuple[int, ...]  # the choices among them
    logarithmic: tuple[int, ...]
    choices: Mapping[int, tuple[Any, ...]]

    def values_of(self, x: NDArray[np.float64]) -> list[Any]:
        values: list[Any] = x.tolist()
        for j in self.integers:
            values[j] = int(values[j])
        for j, options in self.choices.items():
            values[j] = options[values[j]]
        return values

    def params_of(self, x: NDArray[np.float64]) -> dict[str, Any]:
        return dict(zip(self.names or (), self.values_of(x), strict=True))


class ByName:
    """A function of a dict of the variables, as one of their array."""

    def __init__(self, func: Callable[..., Any], variables: Variables) -> None:
        self.func = func
        self.variables = variables

    def __call__(self, x: NDArray[np.float64], *args: Any) -> Any:
        return self.func(self.variables.params_of(x), *args)
