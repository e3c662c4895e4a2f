"""Preparing a batch's points, and linear constraints. A run in a plain box never loads this."""

import math

from fastde_kernels.engine.coordinates import (
    coordinate_for,
    find_coordinates,
    stretch_at,
    turn_into_points,
)
from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.simd import LANES, any_lane, load
from fastde_kernels.machine.structs import Floats
from fastde_kernels.maths.padded_arrays import copy_row, fill
from fastde_kernels.maths.scales import (
    EQUALITY_DIGITS,
    INTEGER_DIGITS,
    ROUNDING,
    tolerated_move,
)
from fastde_kernels.operators.repair import clip
from fastde_kernels.state.keys import LEAST_VIOLATION
from fastde_kernels.state.patches import renew_rows
from fastde_kernels.state.run import Linear, Space, State, given_rows

_PROJECTION_STEPS = 100
_STRETCHED_STEPS = 30
_LEAST_STRETCH = 1e-100  # so that its square is a float


@inline
def row_value(linear: Linear, row: int, point: Floats) -> tuple[float, float]:
    """And how far rounding may have taken it."""
    value, size = 0.0, 0.0
    for k in range(linear.first_entry[row], linear.first_entry[row + 1]):
        term = linear.entries[k] * point[linear.columns[k]]
        value += term
        size += abs(term)
    return value, ROUNDING * size


@inline
def _tolerance(space: Space, row: int, point: Floats) -> float:
    """What the row's value changes when each variable does by its digits, or by rounding."""
    linear, tolerance = space.linear, 0.0
    for k in range(linear.first_entry[row], linear.first_entry[row + 1]):
        j = linear.columns[k]
        digits = INTEGER_DIGITS if space.is_integer[j] else EQUALITY_DIGITS
        move = tolerated_move(point[j], space.low[j], space.high[j], digits)
        tolerance += abs(linear.entries[k]) * move
    return tolerance


@inline
def misses_of_row(space: Space, row: int, point: Floats) -> tuple[float, float]:
    """How far its value is outside its limits, and how far beyond their tolerance."""
    low, high = space.linear.low[row], space.linear.high[row]
    value, rounding = row_value(space.linear, row, point)
    if low <= value <= high:
        return 0.0, 0.0
    miss = low - value if value < low else value - high
    miss = miss if miss > 0.0 else math.inf
    if low < high or miss == math.inf:
        return miss, miss
    return miss, 0.0 if miss <= rounding else max(miss - _tolerance(space, row, point), 0.0)


@kernel
def measure_linear(space: Space, point: Floats) -> tuple[float, float]:
    """The weighted sum of the violations beyond their tolerances, and the largest violation."""
    total, largest = 0.0, 0.0
    for row in range(len(space.linear.low)):
        miss, excess = misses_of_row(space, row, point)
        largest = max(largest, miss)
        if excess > 0.0:
            total += max(excess * space.linear.weights[row], LEAST_VIOLATION)
    return total, largest


@inline
def _find_misses(linear: Linear, point: Floats) -> bool:
    """Whether an equality is missed by more than its own rounding.

    That rounding is left out. Mixed into the other rows, it would swamp one whose terms are tiny.
    """
    is_missed = False
    for place, row in enumerate(linear.equalities):
        value, rounding = row_value(linear, row, point)
        miss = linear.low[row] - value
        counts = abs(miss) > max(rounding, linear.least_misses[place])
        linear.misses[place] = miss if counts else 0.0
        is_missed |= counts
    return is_missed


@inline
def _mixed_miss(linear: Linear, row: int) -> float:
    miss = 0.0
    for place in range(len(linear.misses)):
        miss += linear.mixing[row, place] * linear.misses[place]
    return miss


@inline
def _project(state: State, point: Floats) -> None:
    """Move the continuous variables onto the equalities, which no random trial would meet.

    Each step follows the normals, less the variables that a bound holds, as far as would clear
    the residual (Polyak's step). Away from the bounds one step is the exact projection.

    The first steps move a logarithmic variable in proportion to its size, or a small one would be
    swamped. Among several equalities that may converge slowly, so the later ones do not.
    """
    space = state.space
    linear, direction = space.linear, space.linear.direction
    for step in range(_PROJECTION_STEPS):
        if not _find_misses(linear, point):
            return
        size = 0.0  # taken out, so that no square leaves the range of floats
        for row in range(len(linear.normals)):
            size += abs(_mixed_miss(linear, row))
        direction[:] = 0.0
        residual = 0.0
        for row in range(len(linear.normals)):
            miss = _mixed_miss(linear, row) / size
            for j in range(space.dim):
                direction[j] += miss * linear.normals[row, j]
            residual += miss * miss
        length = 0.0
        for j in range(space.dim):
            direction[j] *= linear.units[j]
            if point[j] == (space.high[j] if direction[j] > 0.0 else space.low[j]):
                direction[j] = 0.0
            normal = direction[j]
            if step < _STRETCHED_STEPS and state.batch.bends[j]:
                direction[j] *= max(stretch_at(state, j, point[j]), _LEAST_STRETCH) ** 2
            length += normal * direction[j]
        stride = size * (residual / length)
        if not stride < math.inf:  # no variable can move
            return
        for j in range(space.dim):
            moved = point[j] + stride * direction[j] * linear.units[j]
            point[j] = clip(moved, space.low[j], space.high[j])


@inline
def _adopt_projection(state: State, i: int) -> None:
    """The point is made from the trial again, as it would be after a checkpoint."""
    batch = state.batch
    for j in range(state.space.dim):
        if not state.space.is_integer[j]:
            batch.trials[i, j] = coordinate_for(state, j, batch.points[i, j])
    copy_row(batch.points, i, batch.trials, i)
    turn_into_points(state, batch.bends, batch.points, i, i + 1)


@inline
def _is_mapped(state: State) -> bool:
    """Whether the open batch's points differ from its trials."""
    for j in range(0, state.space.dim, LANES):
        if any_lane(abs(load(state.batch.bends, j)) > 0.0):
            return True
    return len(state.space.integers) > 0


@entry
def prepare_points(state: State, project: bool) -> None:
    """Turn the trials into what the objective sees, and measure their linear violations."""
    batch, space = state.batch, state.space
    if batch.patches.is_in_use and not _is_mapped(state):
        renewed = batch.patches.points_renewed
        renew_rows(batch.patches, batch.points, renewed, batch.count, batch.trials)
        return
    if batch.patches.is_in_use:
        fill(batch.patches.points_renewed, 0, batch.count)
    given = min(given_rows(state), batch.count)
    for i in range(given):
        find_coordinates(state, space.given[i], batch.trials[i])
        copy_row(batch.points, i, space.given, i)
    for i in range(given, batch.count):
        copy_row(batch.points, i, batch.trials, i)
    turn_into_points(state, batch.bends, batch.points, given, batch.count)
    for i in range(batch.count if space.has_linear else 0):
        if project and len(space.linear.normals) and i >= given:
            _project(state, batch.points[i])
            _adopt_projection(state, i)
        batch.violations[i], batch.largest_violations[i] = measure_linear(space, batch.points[i])
