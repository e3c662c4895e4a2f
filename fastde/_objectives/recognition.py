"""Telling a problem by what it does: whether it still gives its witnesses' values.

A number agrees if it is equal up to rounding. If it is not, the point is evaluated again, to see
whether noise explains the difference.
"""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._search.witnesses import Witness
from fastde._settings.constraints import Array, Constraints, limits_of
from fastde._settings.violations import measure_nonlinear, nonlinear_values

Measure = Callable[[Array], Array]  # from rows of points to rows of numbers

_SOLVER_DIGITS = 1e-9
_ROUNDING = {np.float64: 1e-13, np.float32: 1e-6}
_LARGEST_CANCELLED = 1e3  # a wider spread may come from a huge box, and would hide every change
_NOISE_RANGES = 3  # how far a stored value may lie outside the draws, in their range
_NOISE_RANGES_IF_CHOSEN = 100  # the least of a million draws can be far out
_QUICK_SECONDS = 1.0
# The draws after which a difference stands, by (whether they vary, whether they are quick).
_MOST_DRAWS = {(False, False): 3, (False, True): 12, (True, False): 12, (True, True): 100}
_EQUALITY_TOLERANCE_OF_FORMAT_1 = 1e-8


class _Expected(NamedTuple):
    """A row for each witness, and a column for each number that is measured there."""

    points: Array
    low: Array
    high: Array
    is_chosen: NDArray[np.bool_]


def _rounding(stored: Array, drawn: Array) -> Array:
    """By how much another machine, or another shape of batch, may change each number."""
    finite = np.where(np.isfinite(stored), stored, np.nan)
    size = np.nan_to_num(np.abs(finite))
    spread = np.nan_to_num(np.fmax.reduce(finite) - np.fmin.reduce(finite))
    spread = np.where(spread > 0, spread, size)
    is_single = (stored.astype(np.float32) == stored) & (drawn.astype(np.float32) == drawn)
    share = np.where(is_single.all(0), _ROUNDING[np.float32], _ROUNDING[np.float64])
    # A sum of squares near 0 has the error of its residuals; a difference has that of its terms.
    terms = size + np.sqrt(size) * np.sqrt(spread) + np.minimum(spread, _LARGEST_CANCELLED)
    return np.asarray(_SOLVER_DIGITS * np.minimum(size, spread) + share * terms)


def _agrees(expected: _Expected, draws: Array) -> NDArray[np.bool_]:
    """`draws` is indexed by round, witness and column."""
    low, high = expected.low, expected.high
    is_same = ((draws == low) | (np.isnan(draws) & np.isnan(low))).any(0)
    finite = np.where(np.isfinite(draws), draws, np.nan)
    least, most = np.fmin.reduce(finite), np.fmax.reduce(finite)
    rounding = _rounding(np.where(np.isfinite(low), low, high), draws[0])
    ranges = np.where(expected.is_chosen, _NOISE_RANGES_IF_CHOSEN, _NOISE_RANGES)[:, None]
    reaches_down = least - ranges * (most - least) - rounding <= high
    reaches_up = most + _NOISE_RANGES * (most - least) + rounding >= low
    return np.asarray(is_same | (reaches_down & reaches_up))


def _first_difference(expected: _Expected, measure: Measure) -> tuple[str, float] | None:
    """What was expected and what came, for a number that noise does not explain."""
    start = time.perf_counter()
    draws = measure(expected.points)[None]
    if draws[0].shape != expected.low.shape:
        return f"{expected.low.shape[1]} values", draws.shape[2]
    while True:
        with np.errstate(all="ignore"):
            agrees = _agrees(expected, draws)
        is_repeated = (draws == draws[0]) | (np.isnan(draws) & np.isnan(draws[0]))
        varies = np.asarray(~is_repeated.all((0, 2)))
        is_open = np.asarray(~agrees.all(1))
        if varies[~expected.is_chosen].any():  # a noisy best value is luck, and proves nothing
            is_open &= ~expected.is_chosen
        if not is_open.any():
            return None
        is_quick = time.perf_counter() - start < _QUICK_SECONDS
        if len(draws) >= _MOST_DRAWS[bool(varies.any()), is_quick]:
            row, column = np.argwhere(~agrees & is_open[:, None])[0]
            low, high = expected.low[row, column], expected.high[row, column]
            return f"{low} to {high}" if low < high else f"{low}", draws[0, row, column]
        draws = np.concatenate([draws, draws[-1:]])
        draws[-1, is_open] = measure(expected.points[is_open])


def _expected(witnesses: Sequence[Witness], low: Array, high: Array) -> _Expected:
    points = np.array([witness.x for witness in witnesses])
    return _Expected(points, low, high, np.array([witness.is_chosen for witness in witnesses]))


def _nonlinear_limits(constraints: Constraints, x: Array, count: int | None) -> tuple[Array, Array]:
    """`count` is the number of their values, if known. It often tells each constraint's."""
    each = constraints.nonlinear
    counts = [max(np.size(constraint.lb), np.size(constraint.ub)) for constraint in each]
    if sum(counts) != count:
        counts = [nonlinear_values(constraint, x[None]).shape[1] for constraint in each]
    low, high = np.hstack([limits_of(*pair) for pair in zip(each, counts, strict=True)])
    return low, high


def _constraint_difference(
    witnesses: Sequence[Witness], constraints: Constraints
) -> tuple[str, float] | None:
    known = [each.constraint_values for each in witnesses if each.constraint_values is not None]
    witnesses = [w for w in witnesses if w.value is not None or w.constraint_values is not None]
    if not witnesses:
        return None
    lower, upper = _nonlinear_limits(constraints, witnesses[0].x, len(known[0]) if known else None)
    if known and len(known[0]) != len(lower):
        return f"{len(known[0])} values", len(lower)
    is_equality = lower == upper
    slack = np.where(is_equality, _EQUALITY_TOLERANCE_OF_FORMAT_1 * np.maximum(1, abs(lower)), 0)
    # Where its values were not stored, a feasible point must at least still be feasible.
    low = np.tile(lower - slack, (len(witnesses), 1))
    high = np.tile(upper + slack, (len(witnesses), 1))
    met: dict[bytes, NDArray[np.bool_]] = {}
    for row, witness in enumerate(witnesses):
        if witness.constraint_values is not None:
            low[row] = high[row] = witness.constraint_values
            met[witness.x.tobytes()] = is_equality & (witness.value is not None)
    stored = {witness.x.tobytes(): low[row] for row, witness in enumerate(witnesses)}

    def measure(points: Array) -> Array:
        """What is left of an equality that holds is mere rounding, so it only has to hold again."""
        measured = measure_nonlinear(constraints, points)
        values = measured.values
        for row, key in enumerate(x.tobytes() for x in points):
            if key in met and len(values[row]) == len(lower):
                holds = met[key] & (measured.violations[row] == 0)
                values[row, holds] = stored[key][holds]
        return values

    return _first_difference(_expected(witnesses, low, high), measure)


def disagreement(
    witnesses: Sequence[Witness], values_at: Measure, constraints: Constraints | None
) -> str | None:
    """Why this is another problem, if it is. Constraints come first: they guard the objective."""
    if constraints is not None and constraints.nonlinear:
        found = _constraint_difference(witnesses, constraints)
        if found:
            return "at a stored point a constraint gave {}, and now gives {}".format(*found)
    evaluated = [witness for witness in witnesses if witness.value is not None]
    if not evaluated:
        return None
    values = np.array([[witness.value] for witness in evaluated], float)
    expected = _expected(evaluated, values, values)
    if found := _first_difference(expected, lambda points: values_at(points)[:, None]):
        return "at a stored point the objective gave {}, and now gives {}".format(*found)
    return None
