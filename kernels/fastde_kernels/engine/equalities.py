"""Moving trials onto nonlinear equalities, which no random trial would meet by itself.

This is Broyden's method. Steps are measured in spans, and each equality by its own slope, so that
no unit matters. A variable's span is its range, stretched as its scale is at the trial. The
objective is not called.
"""

import math

from fastde_kernels.engine.coordinates import coordinate_for, stretch_at
from fastde_kernels.engine.space import row_value
from fastde_kernels.machine.calls import call
from fastde_kernels.machine.compiler import entry, inline, kernel
from fastde_kernels.machine.simd import maximum, minimum
from fastde_kernels.machine.structs import Floats, Matrix
from fastde_kernels.maths.matrices import add_row, dot, scale_row
from fastde_kernels.maths.padded_arrays import copy, copy_row, fill
from fastde_kernels.maths.scales import EQUALITY_DIGITS, ROUNDING, tolerated_move
from fastde_kernels.operators.repair import clip
from fastde_kernels.state.nonlinear import (
    HAS_EQUALITIES,
    Equalities,
    Nonlinear,
    evaluate_constraint,
)
from fastde_kernels.state.run import State, given_rows

_MOST_STEPS = 40
_MOST_IDLE_STEPS = 3  # in a row, that come no nearer
_PROBE = 1e-7  # of a variable's scale
_AIM = 1e-3  # of the tolerance
_INDEPENDENT = 1e-14  # of a row whose largest entry is 1: what must be left beside the earlier rows

_NOW, _NEXT, _NEAREST, _ALONG = range(4)  # the rows of Equalities.residuals
_STEP, _MAY_MOVE, _SPAN = range(3)  # those of Equalities.moves
RESIDUAL_ROWS, MOVE_ROWS = 4, 3


@kernel
def _measure(state: State, point: Floats, residuals: Floats) -> None:
    own, space, first = state.nonlinear, state.space, 0
    if space.has_linear:
        first = len(space.linear.equalities)
        for k in range(first):
            row = space.linear.equalities[k]
            residuals[k] = row_value(space.linear, row, point)[0] - space.linear.low[row]
    values, columns = own.rows[0], own.equalities.columns
    for number in range(len(own.functions)):
        if own.functions[number, HAS_EQUALITIES]:
            evaluate_constraint(own, number, point, values)
    for k in range(len(columns)):
        residuals[first + k] = values[columns[k]] - own.low[columns[k]]


@inline
def _find_jacobian(state: State, point: Floats) -> None:
    """Each slope is multiplied by its variable's span."""
    own, box = state.nonlinear.equalities, state.nonlinear.box
    now, probed = own.residuals[_NOW], own.residuals[_NEXT]
    for place in range(len(own.free)):
        j = own.free[place]
        x, low, high = point[j], box[0, j], box[1, j]
        scale = maximum(minimum(abs(x), high - low), 1e-3 * own.reach[place])
        move = maximum(_PROBE * scale, 4 * ROUNDING * abs(x))
        point[j] = clip(x + move if high - x > x - low else x - move, low, high)
        _measure(state, point, probed)
        own.moves[_SPAN, place] = (high - low) * stretch_at(state, j, x)
        share = (point[j] - x) / own.moves[_SPAN, place]
        point[j] = x
        for k in range(len(own.jacobian)):
            slope = (probed[k] - now[k]) / share
            own.jacobian[k, place] = slope if abs(slope) < math.inf else 0.0


@inline
def _is_off(nonlinear: Nonlinear, point: Floats) -> bool:
    """Whether a residual is more than the aim, and a step could mend it."""
    own, box, is_off = nonlinear.equalities, nonlinear.box, False
    for k in range(len(own.jacobian)):
        aim, residual = 0.0, abs(own.residuals[_NOW, k])
        for place in range(len(own.free)):
            j = own.free[place]
            x, low, high = point[j], box[0, j], box[1, j]
            move = _AIM * tolerated_move(x, low, high, EQUALITY_DIGITS)
            move = maximum(move, 0.25 * ROUNDING * abs(x))
            aim += abs(own.jacobian[k, place]) * (move / own.moves[_SPAN, place])
        if not aim + residual < math.inf:
            return False
        is_off |= residual > aim
    return is_off


@inline
def _largest(rows: Matrix, row: int, count: int) -> float:
    largest = 0.0
    for j in range(count):
        largest = maximum(abs(rows[row, j]), largest)
    return largest


@kernel
def _find_shortest_step(own: Equalities) -> None:
    """That clears the residuals, by Gram-Schmidt. It skips an equality that adds no direction."""
    basis, along, count = own.basis, own.residuals[_ALONG], len(own.free)
    step = own.moves[_STEP]
    fill(step, 0.0, count)
    for k in range(len(basis)):
        for place in range(count):
            basis[k, place] = own.jacobian[k, place] * own.moves[_MAY_MOVE, place]
        steepest = _largest(basis, k, count) or 1.0
        for place in range(count):
            basis[k, place] /= steepest
        needed = -own.residuals[_NOW, k] / steepest
        for _ in range(2):  # the second pass takes out what rounding left of the first
            for earlier in range(k):
                overlap = dot(basis, k, earlier)
                add_row(basis, k, -overlap, earlier)
                needed -= overlap * along[earlier]
        length = math.sqrt(dot(basis, k, k))
        is_usable = length > _INDEPENDENT and abs(needed / length) < math.inf
        scale_row(basis, k, 1 / length if is_usable else 0.0)
        along[k] = needed / length if is_usable else 0.0
        for place in range(count):
            step[place] += along[k] * basis[k, place]


@inline
def _take_step(nonlinear: Nonlinear, point: Floats) -> None:
    """A bound holds its variable still. The step becomes the one that was really taken."""
    own, box, is_any_held = nonlinear.equalities, nonlinear.box, False
    step, may_move = own.moves[_STEP], own.moves[_MAY_MOVE]
    fill(may_move, 1.0, len(own.free))
    _find_shortest_step(own)
    for place in range(len(own.free)):
        j = own.free[place]
        if point[j] >= box[1, j] if step[place] > 0.0 else point[j] <= box[0, j]:
            may_move[place], is_any_held = 0.0, True
    if is_any_held:
        _find_shortest_step(own)
    for place in range(len(own.free)):
        j = own.free[place]
        x, low, high = point[j], box[0, j], box[1, j]
        point[j] = clip(x + step[place] * own.moves[_SPAN, place], low, high)
        step[place] = (point[j] - x) / own.moves[_SPAN, place]


@inline
def _learn_from_step(own: Equalities) -> None:
    """Broyden's update. A step of 0 gives NaN, which ends the search."""
    count, direction = len(own.free), own.moves[_STEP]
    length = _largest(own.moves, _STEP, count)  # taken out, so that no square underflows
    for place in range(count):
        direction[place] /= length
    square = dot(own.moves, _STEP, _STEP)
    for k in range(len(own.jacobian)):
        surprise = (own.residuals[_NEXT, k] - own.residuals[_NOW, k]) / length
        for place in range(count):
            surprise -= own.jacobian[k, place] * direction[place]
        for place in range(count):
            own.jacobian[k, place] += surprise / square * direction[place]


@inline
def _comes_nearer(own: Equalities) -> bool:
    """And note how near."""
    residuals, is_nearer = own.residuals, False
    for k in range(len(own.jacobian)):
        is_nearer |= abs(residuals[_NOW, k]) < 0.9 * residuals[_NEAREST, k]
        residuals[_NEAREST, k] = minimum(abs(residuals[_NOW, k]), residuals[_NEAREST, k])
    return is_nearer


@kernel
def _project(state: State, point: Floats) -> None:
    own, total = state.nonlinear.equalities, 0.0
    _measure(state, point, own.residuals[_NOW])
    for k in range(len(own.jacobian)):
        own.residuals[_NEAREST, k] = abs(own.residuals[_NOW, k])
        total += own.residuals[_NEAREST, k]
    if not 0.0 < total < math.inf:
        return
    _find_jacobian(state, point)
    idle = 0
    for _ in range(_MOST_STEPS):
        if idle == _MOST_IDLE_STEPS or not _is_off(state.nonlinear, point):
            return
        _take_step(state.nonlinear, point)
        _measure(state, point, own.residuals[_NEXT])
        _learn_from_step(own)
        copy_row(own.residuals, _NOW, own.residuals, _NEXT)
        idle = 0 if _comes_nearer(own) else idle + 1


@entry
def project_batch(state: State) -> None:
    batch, own = state.batch, state.nonlinear
    point = own.points[0]
    for i in range(maximum(batch.projected, given_rows(state)), batch.count):
        copy(point, batch.points[i], state.space.dim)
        _project(state, point)
        for j in own.equalities.free:
            batch.trials[i, j] = coordinate_for(state, j, point[j])
        batch.projected = i + 1
    if state.wiring.prepare_points:
        call(state.wiring.prepare_points, (state, False))
    batch.projected = batch.count
