"""Crossover along the population's principal axes in place of the variables."""

from fastde_kernels import matrices
from fastde_kernels.columns import copy_row
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, load, splat, store, sum_lanes, where
from fastde_kernels.machine.structs import (
    Floats,
    Ints,
    Matrix,
    Struct,
    floats,
    ints,
    matrix,
    struct,
)
from fastde_kernels.randomness import uniform
from fastde_kernels.repair import repaired
from fastde_kernels.state import State, new_stream
from fastde_kernels.trials import crossover_of, from_mutant


@struct
class Axes(Struct):
    """With fewer members than variables there is an axis per member, which spans every step."""

    rows: Matrix
    columns: Matrix  # the transpose
    variances: Floats
    chosen: Ints  # the trials that use them
    count: int  # of those
    steps: Matrix
    coefficients: Matrix
    transposed: Matrix


def new_axes(dim: int, size: int) -> Axes:
    count = min(dim, size)
    return Axes(
        rows=matrix(count, dim),
        columns=matrix(dim, count),
        variances=floats(count),
        chosen=ints(size),
        steps=matrix(size, dim),
        coefficients=matrix(size, count),
        transposed=matrix(dim, size),
    )


@inline
def _centre_members(state: State, centred: Matrix) -> None:
    """Scaled to a total of 1, so that no square overflows or underflows."""
    rows, size, total = state.population.rows, state.population.size, splat(0.0)
    for j in range(0, rows.shape[1], LANES):
        first, offset = load(rows, (0, j)), splat(0.0)
        for i in range(size):
            offset += (load(rows, (i, j)) - first) * (1 / size)
        for i in range(size):
            store(centred, (i, j), load(rows, (i, j)) - first - offset)
            total += abs(load(centred, (i, j))) * 2.0**-40
    factor = 2.0**-40 / max(sum_lanes(total), 1e-300)
    for i in range(size):
        matrices.scale_row(centred, i, factor)


@kernel
def find_axes(state: State, axes: Axes) -> None:
    """The eigenvectors of the members' covariance."""
    size, dim, count = state.population.size, state.space.dim, len(axes.rows)
    _centre_members(state, axes.steps)
    if count == dim:
        matrices.transpose(axes.transposed, axes.steps, size, dim)
        matrices.multiply(axes.rows, axes.transposed, axes.steps, dim, size)
        matrices.factor_in_place(axes.rows, dim)
    else:
        for i in range(count):
            copy_row(axes.rows, i, axes.steps, i)
    matrices.orthogonalise(axes.rows, count, axes.variances)
    matrices.transpose(axes.columns, axes.rows, count, dim)


@inline
def _store_step(state: State, trial: int, steps: Matrix, row: int) -> None:
    """The planned mutant less its target."""
    plan, rows = state.plan, state.population.rows
    for j in range(0, rows.shape[1], LANES):
        step = load(rows, (plan.base[trial], j)) - load(rows, (plan.target[trial], j))
        for k in range(plan.differences):
            plus, minus = plan.plus[k, trial], plan.minus[k, trial]
            step += plan.factor[k, trial] * (load(rows, (plus, j)) - load(rows, (minus, j)))
        store(steps, (row, j), step)


@kernel
def recross_along_axes(state: State, count: int, axes: Axes, share: float) -> None:
    """Build a random share of the built trials again, with their masks applied to the axes."""
    plan, rows, space = state.plan, state.population.rows, state.space
    stream, chosen, width = new_stream(state), 0, rows.shape[1]
    for trial in range(count):
        axes.chosen[chosen] = trial
        chosen += uniform(stream, trial) < share
    axes.count = chosen
    for k in range(chosen):
        _store_step(state, axes.chosen[k], axes.steps, k)
    matrices.multiply(axes.coefficients, axes.steps, axes.columns, chosen, space.dim)
    for k in range(chosen):
        crossover = crossover_of(state, axes.chosen[k])
        for j in range(0, axes.coefficients.shape[1], LANES):
            kept = where(from_mutant(crossover, j), load(axes.coefficients, (k, j)), 0.0)
            store(axes.coefficients, (k, j), kept)
    matrices.multiply(axes.steps, axes.coefficients, axes.rows, chosen, len(axes.rows))
    for k in range(chosen):
        trial = axes.chosen[k]
        for j in range(0, width, LANES):
            parent, counter = (
                load(rows, (plan.target[trial], j)),
                trial * width + j + lane_numbers(),
            )
            low, high = load(space.low, j), load(space.high, j)
            moved = parent + load(axes.steps, (k, j))
            moved = repaired(plan.repair, moved, parent, low, high, plan.repair_stream, counter)
            store(state.batch.trials, (trial, j), moved)
