"""Finding the groups of interacting variables, by differential grouping.

Two sets of variables interact if the change from moving one depends on whether the other has
moved. A pass first tests each loose variable against all the others. One that is linked becomes a
seed, and its group is all that it interacts with, found by halving the others.
"""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Ints, Matrix, Saved, Struct, ints, matrix, struct, within
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.maths.randomness import uniform
from fastde_kernels.maths.scales import EPSILON
from fastde_kernels.state.groups import LARGEST_GROUP, Groups
from fastde_kernels.state.incumbent import Incumbent, move_copy, propose_copies
from fastde_kernels.state.keys import is_finite, value_of
from fastde_kernels.state.run import State, new_stream

IDLE, _CORNER, _SCREENING, _HALVING = range(4)
_LOOSE, _LINKED, _GROUPED = range(3)
_BASE, _MOVED = range(2)  # the rows of `points`
_TESTS_PER_BATCH = 32
BATCH_ROWS = 2 * _TESTS_PER_BATCH
_CLEAR = 1e5  # times the rounding. A fainter seed could miss some of its partners
_LEAST_SHARE = 1e-10  # of the changes themselves; cancellation inside f can reach that far
_LONGEST_LINK = 5  # variables
_MOST_UNPLACED = 0.05  # of the variables
_MOST_FAILURES = 3  # seeds with too many partners, beyond one for each group found


@struct
class Grouping(Struct):
    phase: Saved[int]
    points: Saved[Matrix]
    base_key: Saved[int]
    corner_key: Saved[int]  # with all the candidates moved
    states: Saved[Ints]  # by variable
    # By candidate, which is a variable that was loose as the pass began:
    candidates: Saved[Ints]
    alone_keys: Saved[Ints]  # with only that one moved
    count: Saved[int]
    place: Saved[int]  # the next to screen, or the seed
    # The stretches of candidates that wait for a test against the seed:
    starts: Saved[Ints]
    stops: Saved[Ints]
    waiting: Saved[int]
    found: Saved[int]  # of the seed's group
    failures: Saved[int]
    tested: Ints  # scratch

    def is_sound(self, state: State) -> bool:
        is_busy = self.phase != IDLE
        return (
            self.phase <= _HALVING
            and self.count <= state.space.dim
            and (self.place < self.count or not is_busy)
            and (self.phase != _HALVING or 0 < self.waiting <= 2 * LARGEST_GROUP - 2 * self.found)
            and within(self.candidates, 0, state.space.dim - 1)
            and within(self.starts, 0, state.space.dim)
            and within(self.stops, 0, state.space.dim)
            and (within(self.points, state.space.low, state.space.high) or not is_busy)
        )


def new_grouping(dim: int) -> Grouping:
    room = 2 * LARGEST_GROUP + BATCH_ROWS
    by_variable = {name: ints(dim) for name in ("states", "candidates", "alone_keys")}
    return Grouping(
        points=matrix(2, dim),
        starts=ints(room),
        stops=ints(room),
        tested=ints(BATCH_ROWS),
        **by_variable,
    )


@kernel
def begin_pass(state: State, own: Grouping, start: Incumbent) -> None:
    """The start's value must be finite. It stays idle if no two variables are loose."""
    space, stream = state.space, new_stream(state)
    copy_row(own.points, _BASE, start.point, 0)
    copy_row(own.points, _MOVED, start.point, 0)
    own.base_key, own.count, own.place = start.key, 0, 0
    for j in range(space.dim):
        x, low, high = start.point[0, j], space.low[j], space.high[j]
        if own.states[j] != _GROUPED and low < high:
            step = (0.2 + 0.25 * uniform(stream, j)) * (high - low)
            own.points[_MOVED, j] = x + step if high - x > x - low else x - step
            own.candidates[own.count], own.states[j] = j, _LOOSE
            own.count += 1
    own.phase = _CORNER if own.count > 1 else IDLE


@inline
def _has_given_up(own: Grouping, groups: Groups) -> bool:
    return own.failures >= _MOST_FAILURES + groups.count


@kernel
def is_tangled(own: Grouping, dim: int) -> bool:
    """After a pass: whether many variables are linked and in no group, or could not be tested."""
    unplaced = 0
    for k in range(own.count):
        is_linked = own.states[own.candidates[k]] == _LINKED
        unplaced += is_linked or not is_finite(own.alone_keys[k])
    return unplaced > _MOST_UNPLACED * dim or not is_finite(own.corner_key)


@inline
def _propose_screening(state: State, own: Grouping) -> None:
    trials, tests = state.batch.trials, min(_TESTS_PER_BATCH, own.count - own.place)
    for k in range(tests):
        j = own.candidates[own.place + k]
        for row in (_BASE, _MOVED):
            copy_row(trials, 2 * k + row, own.points, row)
            trials[2 * k + row, j] = own.points[1 - row, j]
    state.batch.proposed = 2 * tests


@inline
def _propose_halving(state: State, own: Grouping) -> None:
    tests, seed = min(_TESTS_PER_BATCH, own.waiting), own.candidates[own.place]
    propose_copies(state, own.points, 2 * tests)
    for k in range(tests):
        stretch = own.waiting - tests + k
        for j in own.candidates[own.starts[stretch] : own.stops[stretch]]:
            move_copy(state, 2 * k, j, own.points[_MOVED, j])
            move_copy(state, 2 * k + 1, j, own.points[_MOVED, j])
        for row in (_BASE, _MOVED):
            move_copy(state, 2 * k + row, seed, own.points[row, seed])


@kernel
def propose_tests(state: State, own: Grouping) -> None:
    if own.phase == _CORNER:
        propose_copies(state, own.points[_MOVED:], 1)
    elif own.phase == _SCREENING:
        _propose_screening(state, own)
    else:
        _propose_halving(state, own)


@kernel
def _interaction(dim: int, neither: int, first: int, second: int, both: int) -> float:
    """From the keys with so many sets moved, as a multiple of what rounding could explain."""
    if not (is_finite(neither) and is_finite(first) and is_finite(second) and is_finite(both)):
        return 0.0
    a, b, c, d = value_of(neither), value_of(first), value_of(second), value_of(both)
    rounding = (math.sqrt(dim) + 2.0) * EPSILON * (abs(a) + abs(b) + abs(c) + abs(d))
    gap = abs((b - a) - (d - c))
    return gap / max(rounding, _LEAST_SHARE * abs(b - a)) if gap > 0.0 else 0.0


@inline
def _wait_for_halves(own: Grouping, start: int, stop: int) -> None:
    middle, k = (start + stop) // 2, own.waiting
    own.starts[k], own.stops[k] = start, middle
    own.starts[k + 1], own.stops[k + 1] = middle, stop
    own.waiting += 2


@inline
def _take_next_seed(own: Grouping, groups: Groups) -> None:
    while own.place < own.count and own.states[own.candidates[own.place]] != _LINKED:
        own.place += 1
    first = groups.firsts[groups.count]
    if own.place == own.count or _has_given_up(own, groups) or first + 2 > len(groups.variables):
        own.phase = IDLE
        return
    groups.variables[first] = own.candidates[own.place]
    own.phase, own.found, own.waiting = _HALVING, 1, 0
    _wait_for_halves(own, 0, own.count)


@inline
def _take_screening(state: State, own: Grouping, groups: Groups) -> None:
    keys = state.batch.keys
    for i in range(0, state.batch.proposed, 2):
        strength = _interaction(state.space.dim, own.base_key, keys[i], keys[i + 1], own.corner_key)
        if strength > _CLEAR:
            own.states[own.candidates[own.place]] = _LINKED
        own.alone_keys[own.place] = keys[i]
        own.place += 1
    if own.place == own.count:
        own.place = 0
        _take_next_seed(own, groups)


@inline
def _add_group(own: Grouping, groups: Groups) -> None:
    """A link of a chain is left out: it is too short to move while its ends are held."""
    first, overlaps = groups.firsts[groups.count], False
    for j in groups.variables[first : first + own.found]:
        overlaps |= own.states[j] == _GROUPED
        own.states[j] = _GROUPED
    if not (overlaps and own.found <= _LONGEST_LINK):
        groups.count += 1
        groups.firsts[groups.count] = first + own.found


@inline
def _take_halving(state: State, own: Grouping, groups: Groups) -> None:
    keys, tests, first = state.batch.keys, state.batch.proposed // 2, groups.firsts[groups.count]
    room = min(LARGEST_GROUP, len(groups.variables) - first)
    own.waiting -= tests
    for k in range(tests):
        own.tested[2 * k], own.tested[2 * k + 1] = (
            own.starts[own.waiting + k],
            own.stops[own.waiting + k],
        )
    for i in range(0, 2 * tests, 2):
        start, stop, alone = own.tested[i], own.tested[i + 1], own.alone_keys[own.place]
        if _interaction(state.space.dim, own.base_key, alone, keys[i], keys[i + 1]) <= 1.0:
            continue
        if stop - start > 1:
            _wait_for_halves(own, start, stop)
        elif start != own.place:
            if own.found < room:
                groups.variables[first + own.found] = own.candidates[start]
            own.found += 1
    is_too_large = own.found + own.waiting // 2 > room  # each pair of halves holds a partner
    if own.waiting and not is_too_large:
        return
    if is_too_large or own.found == 1:
        own.failures += 1
    else:
        _add_group(own, groups)
    own.place += 1
    _take_next_seed(own, groups)


@kernel
def take_tests(state: State, own: Grouping, groups: Groups) -> None:
    if own.phase == _CORNER:
        own.corner_key = state.batch.keys[0]
        own.phase = _SCREENING if is_finite(own.corner_key) else IDLE
    elif own.phase == _SCREENING:
        _take_screening(state, own, groups)
    else:
        _take_halving(state, own, groups)
