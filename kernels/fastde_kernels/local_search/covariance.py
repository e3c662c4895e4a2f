"""CMA-ES on one group of variables, while the others stay at the incumbent.

It has active weights (Hansen's tutorial, 2016), the learning rates of Akimoto and Hansen (2020),
and a Cholesky factor in place of eigenvectors. Steps are measured against each variable's range.
"""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, load, splat, store, where
from fastde_kernels.machine.structs import (
    Floats,
    Ints,
    Matrix,
    Saved,
    Struct,
    floats,
    ints,
    matrix,
    struct,
    within,
)
from fastde_kernels.maths import matrices
from fastde_kernels.maths.padded_arrays import fill
from fastde_kernels.maths.randomness import normal
from fastde_kernels.operators.ranking import argsort
from fastde_kernels.operators.repair import clip
from fastde_kernels.state.groups import LARGEST_GROUP, Groups, size_of
from fastde_kernels.state.incumbent import Incumbent, move_copy, propose_copies
from fastde_kernels.state.run import State, new_stream

_VARIABLES_PER_DELAY = 20  # a larger group's factor is renewed less often
_WIDEST = 0.5  # a variable's standard deviation, as a share of its range
_RIDGE = 1e-13  # added to the diagonal, as a share of it, against rounding


@struct
class Strategies(Struct):
    """One for each group."""

    # By group:
    step_sizes: Saved[Floats]
    samples: Saved[Ints]  # in a generation
    generations: Saved[Ints]
    # By entry:
    means: Saved[Floats]
    step_paths: Saved[Floats]
    shape_paths: Saved[Floats]
    covariances: Saved[Matrix]  # their upper triangles
    factors: Saved[Matrix]  # upper triangular R, with R^T R the covariance
    # By sample, and one more row for the path:
    normals: Matrix
    steps: Matrix
    weights: Floats
    order: Ints
    mean_moves: Matrix  # the weighted means of the normals and of the steps

    def is_sound(self, state: State) -> bool:
        return within(self.samples, 0, len(self.normals) - 1) and within(
            self.generations, 0, math.inf
        )


def new_strategies(groups: Groups, most_samples: int) -> Strategies:
    count, entries = len(groups.firsts), len(groups.variables)
    return Strategies(
        step_sizes=floats(count),
        samples=ints(count),
        generations=ints(count),
        **{name: floats(entries) for name in ("means", "step_paths", "shape_paths")},
        **{name: matrix(entries, LARGEST_GROUP) for name in ("covariances", "factors")},
        **{name: matrix(most_samples + 1, LARGEST_GROUP) for name in ("normals", "steps")},
        weights=floats(most_samples + 1),
        order=ints(most_samples),
        mean_moves=matrix(2, LARGEST_GROUP),
    )


@inline
def fewest_samples(size: int) -> int:
    """In whole vectors, which threads can share."""
    return LANES * (1 if size < 12 else 2 if size < 40 else 4)


@kernel
def width_of(own: Strategies, groups: Groups, group: int) -> float:
    """The largest standard deviation of a variable, as a share of its range."""
    first, largest = groups.firsts[group], 0.0
    for k in range(size_of(groups, group)):
        largest = max(largest, own.covariances[first + k, k])
    return own.step_sizes[group] * math.sqrt(largest)


@kernel
def forget_shape(own: Strategies, groups: Groups, group: int) -> None:
    first, size = groups.firsts[group], size_of(groups, group)
    for k in range(size):
        fill(own.covariances[first + k], 0.0, size)
        fill(own.factors[first + k], 0.0, size)
        own.covariances[first + k, k] = own.factors[first + k, k] = 1.0


@kernel
def restart(
    own: Strategies, groups: Groups, group: int, start: Incumbent, width: float, samples: int
) -> None:
    """Around the incumbent, with the shape that it has learned."""
    for entry in range(groups.firsts[group], groups.firsts[group + 1]):
        own.means[entry] = start.point[0, groups.variables[entry]]
        own.step_paths[entry] = own.shape_paths[entry] = 0.0
    own.step_sizes[group] = 1.0
    own.step_sizes[group] = width / width_of(own, groups, group)
    own.samples[group], own.generations[group] = samples, 0


@inline
def _shape_normals(normals: Matrix, factor: Matrix, steps: Matrix, count: int) -> None:
    """steps = normals @ factor, four samples at a time."""
    for i in range(0, count, 4):
        for j in range(0, len(factor), LANES):
            a = b = c = d = splat(0.0)
            for k in range(min(j + LANES, len(factor))):
                entries = load(factor, (k, j))
                a += normals[i, k] * entries
                b += normals[i + 1, k] * entries
                c += normals[i + 2, k] * entries
                d += normals[i + 3, k] * entries
            store(steps, (i, j), a)
            store(steps, (i + 1, j), b)
            store(steps, (i + 2, j), c)
            store(steps, (i + 3, j), d)


@kernel
def propose_samples(
    state: State, own: Strategies, groups: Groups, group: int, start: Incumbent
) -> None:
    """A sample outside the box is evaluated at its mirror image."""
    first, size, count = groups.firsts[group], size_of(groups, group), own.samples[group]
    space, stream, step_size = state.space, new_stream(state), own.step_sizes[group]
    for i in range(count):
        for k in range(0, size, LANES):
            drawn = normal(stream, i * LARGEST_GROUP + k + lane_numbers())
            store(own.normals, (i, k), where(k + lane_numbers() < size, drawn, 0.0))
    _shape_normals(own.normals, own.factors[first : first + size], own.steps, count)
    propose_copies(state, start.point, count)
    for k in range(size):
        j, mean = groups.variables[first + k], own.means[first + k]
        low, high = space.low[j], space.high[j]
        for i in range(count):
            x = mean + step_size * (high - low) * own.steps[i, k]
            inside = clip(x, low, high)
            move_copy(state, i, j, x if x == inside else clip(2.0 * inside - x, low, high))


@inline
def _rank_weight(place: int, count: int) -> float:
    return math.log((count + 1) / (2 * place + 2))


@inline
def _selection_mass(first: int, last: int, count: int) -> tuple[float, float]:
    """The sum of these places' weights, and the number of equal weights that they are worth."""
    total = squares = 0.0
    for place in range(first, last):
        weight = _rank_weight(place, count)
        total += weight
        squares += weight * weight
    return abs(total), total * total / squares


@inline
def _average_the_best(own: Strategies, size: int, count: int, total: float) -> None:
    moves = own.mean_moves
    fill(moves[0], 0.0, size)
    fill(moves[1], 0.0, size)
    for place in range(count // 2):
        i = own.order[place]
        own.weights[i] = _rank_weight(place, count) / total
        for k in range(0, size, LANES):
            store(moves, (0, k), load(moves, (0, k)) + own.weights[i] * load(own.normals, (i, k)))
            store(moves, (1, k), load(moves, (1, k)) + own.weights[i] * load(own.steps, (i, k)))


@inline
def _weigh_the_worst(own: Strategies, size: int, count: int, factor: float) -> None:
    """Each is scaled to the usual length, so that the covariance stays positive."""
    for place in range(count // 2, count):
        i, squares = own.order[place], 0.0
        for k in range(size):
            squares += own.normals[i, k] ** 2
        own.weights[i] = factor * _rank_weight(place, count) * size / squares


@inline
def _add_outer_products(covariance: Matrix, decay: float, own: Strategies, count: int) -> None:
    """covariance = decay covariance + the sum of weight step step^T, four rows at a time."""
    size, steps, weighted = len(covariance), own.steps, own.normals
    for i in range(count):
        for k in range(0, size, LANES):
            store(weighted, (i, k), own.weights[i] * load(steps, (i, k)))
    for k in range(0, size, 4):
        k1, k2, k3 = min(k + 1, size - 1), min(k + 2, size - 1), min(k + 3, size - 1)
        for j in range(k // LANES * LANES, size, LANES):
            a, b = decay * load(covariance, (k, j)), decay * load(covariance, (k1, j))
            c, d = decay * load(covariance, (k2, j)), decay * load(covariance, (k3, j))
            for i in range(count):
                entries = load(steps, (i, j))
                a += weighted[i, k] * entries
                b += weighted[i, k1] * entries
                c += weighted[i, k2] * entries
                d += weighted[i, k3] * entries
            store(covariance, (k, j), a)
            store(covariance, (k1, j), b)
            store(covariance, (k2, j), c)
            store(covariance, (k3, j), d)


@inline
def _learn_shape(
    own: Strategies, first: int, size: int, count: int, mass: float, is_steady: bool
) -> None:
    one_rate = 1 / ((size + 3) * (size + 1) ** 0.75 + mass / 2)
    many_rate = min(one_rate * (mass + 1 / mass - 2 + count / (2 * count + 10)), 1 - one_rate)
    path_rate = math.sqrt(mass * one_rate) / 2
    worst_total, worst_mass = _selection_mass(count // 2, count, count)
    negative = min(1 + one_rate / many_rate, 1 + 2 * worst_mass / (mass + 2))
    negative = min(negative, (1 - one_rate - many_rate) / (size * many_rate))
    _weigh_the_worst(own, size, count, negative / worst_total)
    for i in range(count):
        own.weights[i] *= many_rate
    push = math.sqrt(path_rate * (2 - path_rate) * mass) if is_steady else 0.0
    fill(own.steps[count], 0.0, size)
    for k in range(size):
        path = (1 - path_rate) * own.shape_paths[first + k] + push * own.mean_moves[1, k]
        own.shape_paths[first + k] = own.steps[count, k] = path
    own.weights[count] = one_rate
    decay = 1 - one_rate - many_rate * (1 - negative)
    _add_outer_products(own.covariances[first : first + size], decay, own, count + 1)


@inline
def _learn_step_size(own: Strategies, group: int, first: int, size: int, mass: float) -> bool:
    """Says whether the path is short enough for the shape to learn from it."""
    rate, squares = (mass + 2) / (size + mass + 5), 0.0
    push = math.sqrt(rate * (2 - rate) * mass)
    for k in range(size):
        path = (1 - rate) * own.step_paths[first + k] + push * own.mean_moves[0, k]
        own.step_paths[first + k] = path
        squares += path * path
    length = math.sqrt(squares / size) / (1 - 1 / (4 * size) + 1 / (21 * size * size))
    damping = 1 + rate + 2 * max(0.0, math.sqrt((mass - 1) / (size + 1)) - 1)
    own.step_sizes[group] *= math.exp(min(rate / damping * (length - 1), 1.0))
    return length < 1.4 + 2 / (size + 1)


@inline
def _renew_factor(own: Strategies, groups: Groups, group: int) -> None:
    """The covariance's own scale moves into the step size, so that neither drifts out of range."""
    first, size, width = groups.firsts[group], size_of(groups, group), width_of(own, groups, group)
    covariance, factor = own.covariances[first : first + size], own.factors[first : first + size]
    shrink = own.step_sizes[group] / width
    own.step_sizes[group] = min(width, _WIDEST)
    for k in range(size):
        own.shape_paths[first + k] *= shrink
        covariance[k, k] *= 1 + _RIDGE
        for j in range(k // LANES * LANES, size, LANES):
            store(covariance, (k, j), shrink * shrink * load(covariance, (k, j)))
            store(factor, (k, j), load(covariance, (k, j)))
    matrices.factor_in_place(factor, size)
    for k in range(size):
        if not factor[k, k] > 0.0:
            forget_shape(own, groups, group)
            own.step_sizes[group] = width if width < _WIDEST else _WIDEST
            return


@kernel
def rank_samples(state: State, own: Strategies) -> None:
    argsort(state.batch.keys, state.batch.proposed, own.order, state.population.sorting)


@kernel
def learn_from_samples(state: State, own: Strategies, groups: Groups, group: int) -> None:
    """Once they are ranked."""
    first, size, count = groups.firsts[group], size_of(groups, group), own.samples[group]
    total, mass = _selection_mass(0, count // 2, count)
    _average_the_best(own, size, count, total)
    for k in range(size):
        j = groups.variables[first + k]
        low, high = state.space.low[j], state.space.high[j]
        move = own.step_sizes[group] * (high - low) * own.mean_moves[1, k]
        own.means[first + k] = clip(own.means[first + k] + move, low, high)
    is_steady = _learn_step_size(own, group, first, size, mass)
    _learn_shape(own, first, size, count, mass, is_steady)
    own.generations[group] += 1
    delay = size * 2 * LANES // (_VARIABLES_PER_DELAY * count)
    if own.generations[group] % max(delay, 1) == 0:
        _renew_factor(own, groups, group)
