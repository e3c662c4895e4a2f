"""Checking what an objective returns."""

import decimal
import numbers
import reprlib
from typing import Any

import numpy as np

from fastde._settings.constraints import Array


class NotOneNumber(TypeError):
    """The objective returned something else."""


class WrongShape(ValueError):
    """A batch of values does not match its points."""


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape} and dtype {value.dtype}"
    return f"{reprlib.repr(value)} ({type(value).__name__})"


def _as_floats(returned: Any) -> Array | None:
    if np.ma.isMaskedArray(returned):
        returned = np.ma.filled(returned.astype(float), np.nan)
    try:
        array = np.asarray(returned)
    except ValueError:  # ragged
        return None
    if array.dtype.kind in "biuf" or (
        array.dtype.kind == "O"
        and all(isinstance(item, numbers.Real | decimal.Decimal) for item in array.flat)
    ):
        return array.astype(float, copy=False)
    return None


def one_value(returned: Any) -> float:
    array = None if isinstance(returned, tuple) else _as_floats(returned)
    if array is None or array.size != 1:
        raise NotOneNumber(
            f"the objective must return one real number, but it returned {_shown(returned)}"
        )
    return float(array.item())


def many_values(returned: Any, shape: tuple[int, ...], source: str) -> Array:
    """One value for each row of an array of points of this shape."""
    array, count = _as_floats(returned), shape[0]
    if array is None:
        raise TypeError(f"{source} must give real numbers, but it gave {_shown(returned)}")
    if array.size != count or array.squeeze().ndim > 1:
        raise WrongShape(
            f"{source} must give one value per point: shape ({count},) for points of shape "
            f"{shape}, but it gave shape {array.shape}"
        )
    return array.reshape(count)


def read_violations(given: Any, count: int) -> Array:
    """One row of numbers from 0 to inf for each point."""
    array = _as_floats(given)
    if array is None or array.ndim not in (1, 2) or len(array) != count:
        raise ValueError(
            f"violations must be numbers of shape ({count},) or ({count}, m), not {_shown(given)}"
        )
    rows = array if array.ndim == 2 else array[:, None]
    return np.where(np.isnan(rows), np.inf, np.maximum(rows, 0.0))
