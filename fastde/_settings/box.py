"""Reading the bounds, the integer variables and the starting points."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

from fastde._settings.checks import LARGEST_DIM, whole_number

# A mutant adds several differences of points, which must not overflow.
_LARGEST_BOUND = 1e300
_LARGEST_INTEGER = 2.0**51


Names = tuple[str, ...] | None


def _called(j: int, names: Names) -> str:
    return repr(names[j]) if names else str(j)


def _refuse_first(
    broken: NDArray[np.bool_], box: NDArray[np.float64], names: Names, rule: str
) -> None:
    if broken.any():
        j = int(broken.argmax())
        raise ValueError(
            f"the bounds of variable {_called(j, names)} are ({box[j, 0]}, {box[j, 1]}): {rule}"
        )


def read_bounds(bounds: Any, names: Names = None) -> NDArray[np.float64]:
    """A fresh array of shape (D, 2)."""
    form = "bounds must be one (low, high) pair for each variable"
    if bounds is None:
        raise ValueError(f"{form}; only a fastde.problems object brings its own")
    try:
        if isinstance(bounds, Bounds):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        box = np.array(bounds if hasattr(bounds, "__len__") else list(bounds), float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{form}: {error}") from None
    if box.size == 0:
        raise ValueError(f"bounds are empty: {form}, and there must be at least one")
    if box.ndim != 2 or box.shape[1] != 2:
        raise ValueError(f"{form}, of shape (D, 2), not {box.shape}")
    whole_number("the number of variables, D", len(box), 1, LARGEST_DIM)
    if not (np.abs(box).max() <= _LARGEST_BOUND and (box[:, 0] <= box[:, 1]).all()):
        _refuse_first(
            ~np.isfinite(box).all(1), box, names, "both must be finite, not inf, NaN or None"
        )
        _refuse_first(box[:, 0] > box[:, 1], box, names, "low must not exceed high")
        too_wide = (np.abs(box) > _LARGEST_BOUND).any(1)
        _refuse_first(too_wide, box, names, f"they must lie within ±{_LARGEST_BOUND:g}; rescale it")
    return box


def read_integrality(
    integrality: Any, box: NDArray[np.float64], names: Names = None
) -> NDArray[np.int64]:
    """The numbers of the integer variables."""
    if integrality is None:
        return np.zeros(0, np.int64)
    flags = np.asarray(integrality)
    if flags.shape not in ((), (1,), (len(box),)) or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            f"integrality must be one boolean for each of the {len(box)} variables, "
            f"not {integrality!r}"
        )
    flags = np.broadcast_to(flags.astype(bool), len(box))
    empty = np.ceil(box[:, 0]) > np.floor(box[:, 1])
    _refuse_first(flags & empty, box, names, "it is an integer variable, and they hold no integer")
    huge = (np.abs(box) > _LARGEST_INTEGER).any(1)
    _refuse_first(flags & huge, box, names, "an integer variable must stay within ±2^51")
    return np.flatnonzero(flags).astype(np.int64)


def search_box(box: NDArray[np.float64], integers: NDArray[np.int64]) -> NDArray[np.float64]:
    """The box with each integer variable reaching half a step past its end values."""
    if not len(integers):
        return box
    wide = box.copy()
    wide[integers, 0] = np.ceil(box[integers, 0]) - 0.5
    wide[integers, 1] = np.floor(box[integers, 1]) + 0.5
    return wide


def read_x0(
    x0: Any, box: NDArray[np.float64], integers: NDArray[np.int64], names: Names = None
) -> NDArray[np.float64]:
    """A fresh array with one row per starting point."""
    dim = len(box)
    if x0 is None:
        return np.zeros((0, dim))
    try:
        rows = np.array(x0, float, ndmin=2)
    except (TypeError, ValueError) as error:
        raise ValueError(f"x0 must be one point or rows of points: {error}") from None
    if rows.ndim != 2 or rows.shape[1] != dim:
        raise ValueError(f"x0 must have shape ({dim},) or (n, {dim}), not {np.shape(x0)}")
    for row, j in np.argwhere(~((box[:, 0] <= rows) & (rows <= box[:, 1])))[:1]:
        raise ValueError(
            f"x0 has {rows[row, j]} for variable {_called(j, names)}, "
            f"outside its bounds ({box[j, 0]}, {box[j, 1]})"
        )
    for row, k in np.argwhere(rows[:, integers] % 1 != 0)[:1]:
        j = integers[k]
        raise ValueError(f"x0 has {rows[row, j]} for the integer variable {_called(j, names)}")
    return rows
