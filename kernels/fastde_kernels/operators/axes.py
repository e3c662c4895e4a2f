"""Crossover along the population's principal axes in place of the variables."""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, load, splat, store, sum_lanes, where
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
)
from fastde_kernels.maths import matrices
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.maths.randomness import uniform
from fastde_kernels.operators.repair import MIDPOINT, repaired
from fastde_kernels.operators.trials import crossover_of, from_mutant
from fastde_kernels.state.run import State, new_stream


@struct
class Axes(Struct):
    """With fewer members than variables there is an axis per member, which spans every step.

    Each variable is measured against its range, so that its unit does not matter.
    """

    is_basis: bool  # they span all directions, also those in which the members have no extent
    rows: Saved[Matrix]  # turn coefficients into a step
    columns: Saved[Matrix]  # turn a step into coefficients
    units: Floats
    variances: Floats
    chosen: Ints  # the trials that use them
    count: int  # of those
    steps: Matrix
    coefficients: Matrix
    transposed: Matrix


def new_axes(dim: int, size: int, is_basis: bool = False) -> Axes:
    count = dim if is_basis else min(dim, size)
    return Axes(
        is_basis=is_basis,
        rows=matrix(count, dim),
        columns=matrix(dim, count),
        units=floats(dim),
        variances=floats(count),
        chosen=ints(size),
        steps=matrix(size, dim),
        coefficients=matrix(size, count),
        transposed=matrix(dim, size),
    )


@inline
def _find_units(state: State, units: Floats) -> None:
    """The ranges, as shares of the widest."""
    space, widest = state.space, 0.0
    for j in range(space.dim):
        widest = max(widest, space.high[j] - space.low[j])
    for j in range(len(units)):
        share = (space.high[j] - space.low[j]) / widest
        units[j] = share if share > 1e-300 else 1.0


@inline
def _centre_members(state: State, members: Ints, units: Floats, centred: Matrix) -> None:
    """Scaled to a total of 1, so that no square overflows or underflows."""
    rows, size, total = state.population.rows, len(members), splat(0.0)
    for j in range(0, rows.shape[1], LANES):
        first, offset = load(rows, (members[0], j)), splat(0.0)
        for i in range(size):
            offset += (load(rows, (members[i], j)) - first) * (1 / size)
        for i in range(size):
            deviation = load(rows, (members[i], j)) - first - offset
            store(centred, (i, j), deviation / load(units, j))
            total += abs(load(centred, (i, j))) * 2.0**-40
    factor = 2.0**-40 / max(sum_lanes(total), 1e-300)
    for i in range(size):
        matrices.scale_row(centred, i, factor)


@kernel
def find_axes_of(state: State, members: Ints, axes: Axes) -> None:
    """The eigenvectors of these members' covariance."""
    size, dim, count = len(members), state.space.dim, len(axes.rows)
    _find_units(state, axes.units)
    _centre_members(state, members, axes.units, axes.steps)
    if count == dim:
        matrices.transpose(axes.transposed, axes.steps, size, dim)
        matrices.multiply(axes.rows, axes.transposed, axes.steps, dim, size)
        matrices.factor_in_place(axes.rows, dim)
    else:
        for i in range(count):
            copy_row(axes.rows, i, axes.steps, i)
    matrices.orthogonalise(axes.rows, count, axes.variances)
    if axes.is_basis:
        matrices.complete_basis(axes.rows, dim, axes.variances)
    for i in range(count):
        for j in range(dim):
            axes.columns[j, i] = axes.rows[i, j] / axes.units[j]
            axes.rows[i, j] *= axes.units[j]


@inline
def find_axes(state: State, axes: Axes) -> None:
    find_axes_of(state, state.plan.numbers[: state.population.size], axes)


@inline
def _store_step(state: State, trial: int, steps: Matrix, row: int, is_repaired: bool) -> None:
    """The planned mutant less its target."""
    plan, rows = state.plan, state.population.rows
    for j in range(0, rows.shape[1], LANES):
        parent = load(rows, (plan.target[trial], j))
        step = load(rows, (plan.base[trial], j)) - parent
        for k in range(plan.differences):
            plus, minus = plan.plus[k, trial], plan.minus[k, trial]
            step += plan.factor[k, trial] * (load(rows, (plus, j)) - load(rows, (minus, j)))
        if is_repaired:
            low, high = load(state.space.low, j), load(state.space.high, j)
            step = repaired(MIDPOINT, parent + step, parent, low, high, 0, lane_numbers()) - parent
        store(steps, (row, j), step)


@kernel
def recross_along_axes(state: State, axes: Axes, share: float, repairs_mutants: bool) -> None:
    """Build a random share of the built trials again, with their masks applied to the axes."""
    plan, rows, space = state.plan, state.population.rows, state.space
    stream, chosen, width = new_stream(state), 0, rows.shape[1]
    for trial in range(state.batch.proposed):
        axes.chosen[chosen] = trial
        chosen += uniform(stream, trial) < share
    axes.count = chosen
    for k in range(chosen):
        _store_step(state, axes.chosen[k], axes.steps, k, repairs_mutants)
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
            parent = load(rows, (plan.target[trial], j))
            counter = trial * width + j + lane_numbers()
            low, high = load(space.low, j), load(space.high, j)
            moved = parent + load(axes.steps, (k, j))
            moved = repaired(plan.repair, moved, parent, low, high, plan.repair_stream, counter)
            store(state.batch.trials, (trial, j), moved)


@kernel
def adapted_share(state: State, axes: Axes, share: float) -> float:
    """The share of trials to cross along the axes, moved towards the kind that won more often."""
    batch, along, k = state.batch, 0, 0
    if not (batch.successes and 0 < axes.count < batch.proposed):
        return share
    for winner in batch.winners[: batch.successes]:  # both lists rise
        while k < axes.count - 1 and axes.chosen[k] < winner:
            k += 1
        along += axes.chosen[k] == winner
    ours, others = along / axes.count, (batch.successes - along) / (batch.proposed - axes.count)
    evidence = min(0.5, batch.successes / 100) * (ours - others) / (ours + others)
    return min(max(share + evidence * share * (1.0 - share), 0.05), 0.95)
