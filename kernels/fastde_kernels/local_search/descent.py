"""A local search in batches: L-BFGS on finite differences.

It first measures each variable's curvature, to find units in which they all bend alike. Then an
iteration is the probes for a gradient, and single steps along the quasi-Newton direction.

A plain descent is the textbook's: its units are the variables' ranges, it remembers few steps, and
it takes the last one's curvature for all other directions.
"""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, load, store, where
from fastde_kernels.machine.structs import (
    Floats,
    Matrix,
    Saved,
    Struct,
    floats,
    matrix,
    struct,
    within,
)
from fastde_kernels.maths.matrices import add_row, dot, scale_row
from fastde_kernels.maths.padded_arrays import copy, copy_row, fill
from fastde_kernels.maths.scales import EPSILON, own_scale
from fastde_kernels.operators.repair import clip
from fastde_kernels.state.incumbent import move_copy, propose_copies
from fastde_kernels.state.keys import is_finite, value_of
from fastde_kernels.state.run import State

IDLE, SCALING, PROBING, STEPPING = range(4)
LARGEST_BATCH = 256
_LONGEST_HISTORY, _PLAIN_HISTORY = 100, 10
_MOST_TRIES = 10
# As shares of a variable's range:
_CURVATURE_PROBE, _SLOPE_PROBE, _FIRST_STEP = 1e-3, 1e-8, 1e-2
# The rows of `vectors`. The history's pairs (s, y) follow.
_POINT, _FOUND, _UNITS, _GRADIENT, _CHANGE, _DIRECTION, _STEP, _PAIRS = range(8)


@struct
class Descent(Struct):
    is_plain: bool
    phase: Saved[int]
    probed: Saved[int]  # variables so far
    central: Saved[bool]  # probes go both ways, once one way is too coarse
    pairs: Saved[int]  # remembered so far
    tries: Saved[int]  # of step lengths
    length: Saved[float]
    point_key: Saved[int]
    found_key: Saved[int]  # the best along the direction
    vectors: Saved[Matrix]
    weights: Floats

    def is_sound(self, state: State) -> bool:
        point, space = self.vectors[_POINT], state.space
        is_inside = self.phase == IDLE or within(point, space.low, space.high)
        return self.phase <= STEPPING and self.probed < space.dim and is_inside


def new_descent(dim: int, is_plain: bool = False) -> Descent:
    history = _PLAIN_HISTORY if is_plain else min(_LONGEST_HISTORY, 5 * dim)
    vectors = matrix(_PAIRS + 2 * history, dim)
    return Descent(is_plain=is_plain, vectors=vectors, weights=floats(history))


@kernel
def begin_descent(own: Descent, point: Floats, key: int) -> None:
    """The point's value must be finite."""
    copy(own.vectors[_POINT], point, len(point))
    fill(own.vectors[_STEP], 0.0, len(point))
    own.point_key, own.probed, own.pairs, own.central = key, 0, 0, False
    own.phase = SCALING


@kernel
def begin_plain_descent(state: State, own: Descent, point: Floats, key: int) -> None:
    begin_descent(own, point, key)
    for j in range(state.space.dim):
        own.vectors[_UNITS, j] = state.space.high[j] - state.space.low[j]
    own.phase = PROBING


@kernel
def resume_descent(own: Descent, point: Floats, key: int) -> None:
    """Between iterations, from a point that others may have found. It keeps what it has learned."""
    if own.phase == IDLE:
        begin_descent(own, point, key)
    elif key != own.point_key:
        copy(own.vectors[_POINT], point, len(point))
        fill(own.vectors[_STEP], 0.0, len(point))
        own.point_key = key


@inline
def is_between_iterations(own: Descent) -> bool:
    return own.phase == PROBING and own.probed == 0


@inline
def _probes_per_variable(own: Descent) -> int:
    return 2 if own.central or own.phase == SCALING else 1


@inline
def _probe(state: State, own: Descent, j: int, second: int) -> float:
    """The first goes to the roomier side; the second twice as far for curvature, else back."""
    x, low, high = own.vectors[_POINT, j], state.space.low[j], state.space.high[j]
    if own.phase == SCALING:
        offset = _CURVATURE_PROBE * (high - low) * (1 + second)
    else:
        least = max(1e-13 * own_scale(x, low, high), 2 * EPSILON * abs(x))
        offset = max(_SLOPE_PROBE * own.vectors[_UNITS, j], least) * (1 - 2 * second)
    return float(clip(x + (offset if high - x > x - low else -offset), low, high))


@kernel
def propose_descent(state: State, own: Descent) -> None:
    batch, v, each = state.batch, own.vectors, _probes_per_variable(own)
    if own.phase == STEPPING:
        batch.proposed = 1
        for j in range(0, v.shape[1], LANES):
            x = load(v, (_POINT, j))
            step = own.length * load(v, (_DIRECTION, j)) * load(v, (_UNITS, j))
            moved = clip(x + step, load(state.space.low, j), load(state.space.high, j))
            store(batch.trials, (0, j), where(step == step, moved, x))
        return
    propose_copies(state, v[_POINT:], each * min(state.space.dim - own.probed, LARGEST_BATCH // 2))
    for i in range(batch.proposed):
        j = own.probed + i // each
        move_copy(state, i, j, _probe(state, own, j, i % each))


@inline
def _take_curvatures(state: State, own: Descent) -> None:
    keys, units, space = state.batch.keys, own.vectors[_UNITS], state.space
    for i in range(0, state.batch.proposed, 2):
        bend = abs(value_of(keys[i + 1]) - 2.0 * value_of(keys[i]) + value_of(own.point_key))
        slope = abs(value_of(keys[i]) - value_of(own.point_key))
        bend += _CURVATURE_PROBE * slope  # a straight variable bends at the ends of its range
        units[own.probed], own.probed = bend if bend < math.inf else 0.0, own.probed + 1
    if own.probed < space.dim:
        return
    gentlest = math.inf
    for j in range(space.dim):
        gentlest = units[j] if 0.0 < units[j] < gentlest else gentlest
    for j in range(space.dim):
        share = max(math.sqrt(gentlest / units[j]), 1e-8) if units[j] > 0.0 else 1.0
        units[j] = share * (space.high[j] - space.low[j])
    own.phase, own.probed = PROBING, 0


@inline
def _take_slopes(state: State, own: Descent) -> None:
    """A probe without a finite value gives way to the point. A bound holds a variable still."""
    batch, space, v, each = state.batch, state.space, own.vectors, _probes_per_variable(own)
    for i in range(0, batch.proposed, each):
        j, back = own.probed, i + each - 1
        x, key = v[_POINT, j], own.point_key
        ahead, ahead_key = x, key
        if is_finite(batch.keys[i]):
            ahead, ahead_key = batch.trials[i, j], batch.keys[i]
        if own.central and is_finite(batch.keys[back]):
            x, key = batch.trials[back, j], batch.keys[back]
        slope = (value_of(ahead_key) - value_of(key)) * (v[_UNITS, j] / (ahead - x))
        if ahead == x or v[_POINT, j] == (space.low[j] if slope > 0.0 else space.high[j]):
            slope = 0.0
        v[_CHANGE, j] = slope - v[_GRADIENT, j] if slope else 0.0
        v[_GRADIENT, j], own.probed = slope, j + 1


@inline
def _pair_row(own: Descent, pair: int) -> int:
    return _PAIRS + 2 * (pair % ((len(own.vectors) - _PAIRS) // 2))


@inline
def _find_direction(own: Descent) -> None:
    """Remember the last step if it shows positive curvature, then run the two-loop recursion."""
    v = own.vectors
    if 0.0 < dot(v, _STEP, _CHANGE) < math.inf:
        copy_row(v, _pair_row(own, own.pairs), v, _STEP)
        copy_row(v, _pair_row(own, own.pairs) + 1, v, _CHANGE)
        own.pairs += 1
    copy_row(v, _DIRECTION, v, _GRADIENT)
    oldest = max(0, own.pairs - (len(v) - _PAIRS) // 2)
    scale = 0.0 if own.pairs else _FIRST_STEP / math.sqrt(dot(v, _GRADIENT, _GRADIENT))
    for pair in range(own.pairs - 1, oldest - 1, -1):
        s = _pair_row(own, pair)
        own.weights[pair - oldest] = dot(v, s, _DIRECTION) / dot(v, s, s + 1)
        add_row(v, _DIRECTION, -own.weights[pair - oldest], s + 1)
        scale = max(scale, dot(v, s, s) / dot(v, s, s + 1))  # the gentlest curvature seen
    if own.is_plain and own.pairs:
        s = _pair_row(own, own.pairs - 1)
        scale = dot(v, s, s + 1) / dot(v, s + 1, s + 1)
    scale_row(v, _DIRECTION, scale)
    for pair in range(oldest, own.pairs):
        s = _pair_row(own, pair)
        correction = dot(v, s + 1, _DIRECTION) / dot(v, s, s + 1)
        add_row(v, _DIRECTION, own.weights[pair - oldest] - correction, s)
    for j in range(0, v.shape[1], LANES):
        free = where(load(v, (_GRADIENT, j)) == 0.0, 0.0, -load(v, (_DIRECTION, j)))
        store(v, (_DIRECTION, j), free)


@inline
def _measure_step(v: Matrix, to: Floats) -> None:
    for j in range(0, v.shape[1], LANES):
        units = load(v, (_UNITS, j))
        store(v, (_STEP, j), where(units > 0.0, (load(to, j) - load(v, (_POINT, j))) / units, 0.0))


@inline
def _next_length(state: State, own: Descent) -> float:
    """Towards the minimum of a parabola through what is known; 0 if the best so far will do."""
    key, v = state.batch.keys[0], own.vectors
    _measure_step(v, state.batch.trials[0])
    promised, gain = -dot(v, _GRADIENT, _STEP), value_of(own.point_key) - value_of(key)
    ratio = 0.5 * promised / (promised - gain) if gain < promised else math.inf
    if key < own.found_key:
        copy_row(v, _FOUND, state.batch.trials, 0)
        own.found_key = key
        return 0.0 if 0.8 < ratio < 1.25 else own.length * min(ratio, 10.0)
    if own.found_key < own.point_key:
        return 0.0
    return own.length * (clip(ratio, 0.01, 0.5) if is_finite(key) else 0.25)


@kernel
def update_descent(state: State, own: Descent) -> None:
    v = own.vectors
    if own.phase == SCALING:
        _take_curvatures(state, own)
    elif own.phase == PROBING:
        _take_slopes(state, own)
        if own.probed == state.space.dim:
            _find_direction(own)
            own.phase, own.probed, own.tries = STEPPING, 0, 0
            own.length, own.found_key = 1.0, own.point_key
            copy_row(v, _FOUND, v, _POINT)
    else:
        own.length, own.tries = _next_length(state, own), own.tries + 1
        if own.length > 0.0 and own.tries < _MOST_TRIES:
            return
        _measure_step(v, v[_FOUND])
        copy_row(v, _POINT, v, _FOUND)
        is_stuck = own.found_key == own.point_key and own.central
        own.phase = IDLE if is_stuck or not is_finite(own.found_key) else PROBING
        own.point_key = own.found_key
        own.central |= dot(v, _STEP, _STEP) < (100 * _SLOPE_PROBE) ** 2
