"""Checking what an objective or a constraint returns."""

import numbers
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_PLAIN = frozenset({float, np.float64, int})
_SEQUENCES = (list, tuple)


class NotOneNumber(TypeError):
    """The objective returned something else."""


class WrongShape(ValueError):
    """A batch of values does not match its points."""


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of shape {value.shape} and dtype {value.dtype}"
    return f"{reprlib.repr(value)} ({type(value).__name__})"


def _is_real(item: Any) -> bool:
    """Numbers of any library count, such as Decimal, SymPy's and mpmath's."""
    is_complex = isinstance(item, numbers.Complex) and not isinstance(item, numbers.Real)
    return hasattr(type(item), "__float__") and not is_complex and not isinstance(item, str)


def _is_missing(item: Any) -> bool:
    return item is np.ma.masked or type(item).__name__ == "NAType"  # the latter is pandas.NA


def _unmasked(returned: Any) -> Any:
    """NumPy would read a masked value as whatever lies under the mask."""
    if isinstance(returned, np.ma.MaskedArray):
        return np.ma.filled(returned.astype(float), np.nan)
    if isinstance(returned, _SEQUENCES) and not _PLAIN.issuperset(map(type, returned)):
        return [_unmasked(item) for item in returned]
    return returned


def as_floats(returned: Any) -> Array | None:
    """With NaN for a missing value. None if they are not real numbers."""
    try:
        array = np.asarray(_unmasked(returned))
        if array.dtype.kind == "O":
            items = [np.nan if _is_missing(item) else item for item in array.flat]
            if all(map(_is_real, items)):
                return np.reshape([float(item) for item in items], array.shape)
    except (ValueError, TypeError):  # ragged, or a SymPy expression with a symbol in it
        return None
    return array.astype(float, copy=False) if array.dtype.kind in "biuf" else None


def constraint_row(returned: Any) -> Sequence[float] | Array:
    """A copy of its values, since the constraint may use its array again."""
    if isinstance(returned, float):
        return (returned,)
    if type(returned) in _SEQUENCES and _PLAIN.issuperset(map(type, returned)):
        return tuple(returned)
    is_plain = type(returned) is np.ndarray and returned.dtype.kind == "f"
    array = returned if is_plain else as_floats(returned)
    if array is None:
        raise TypeError(f"a constraint must return numbers, but it returned {returned!r}")
    return array.flatten()


def one_value(returned: Any) -> float:
    array = None if isinstance(returned, tuple) else as_floats(returned)
    if array is None or array.size != 1:
        raise NotOneNumber(
            f"the objective must return one real number, but it returned {_shown(returned)}"
        )
    return float(array.item())


def many_values(returned: Any, shape: tuple[int, ...], source: str) -> Array:
    """One value for each row of an array of points of this shape."""
    array, count = as_floats(returned), shape[0]
    if array is None:
        raise TypeError(f"{source} must give real numbers, but it gave {_shown(returned)}")
    if array.size != count or array.squeeze().ndim > 1:
        raise WrongShape(
            f"{source} must give one value per point: shape ({count},) for points of shape "
            f"{shape}, but it gave shape {array.shape}"
        )
    return array.reshape(count)


def point_or_rows(x: Any, dim: int, taker: str) -> Array:
    given = np.asarray(x, float)
    if given.ndim not in (1, 2) or given.shape[-1] != dim:
        raise ValueError(f"{taker} takes shape ({dim},) or (n, {dim}), not {given.shape}")
    return given


def read_points(given: Any, dim: int) -> Array:
    array = as_floats(given)
    if array is None or array.ndim not in (1, 2) or (array.size and array.shape[-1] != dim):
        raise ValueError(f"points must have shape ({dim},) or (n, {dim}), not be {_shown(given)}")
    return array.reshape(-1, dim)


def read_violations(given: Any, count: int) -> Array:
    """One row of numbers from 0 to inf for each point."""
    array = as_floats(given)
    if array is None or array.ndim not in (1, 2) or len(array) != count:
        raise ValueError(
            f"violations must be numbers of shape ({count},) or ({count}, m), not {_shown(given)}"
        )
    rows = array if array.ndim == 2 else array[:, None]
    return np.where(np.isnan(rows), np.inf, np.maximum(rows, 0.0))
