"""Trials that are one point with a few coordinates changed, built without copying the rest.

Such a trial's row mostly holds the right numbers already, from an earlier batch. So each vector of
columns notes when it last changed, each row notes when it was last brought up to date, and only
what has changed since is written. None of this is saved: a row of unknown age is copied whole.
"""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, any_lane, float_to_bits, load, store
from fastde_kernels.machine.structs import Ints, Matrix, Struct, ints, matrix, padded, struct
from fastde_kernels.maths.padded_arrays import copy_row

FEWEST_COLUMNS = 128  # a shorter row is copied as quickly


@struct
class Patches(Struct):
    """Its arrays are empty if something else may write to the trials."""

    now: int
    forgotten: int  # a row's age counts only if it is later than this
    is_in_use: bool  # by the open batch
    original: Matrix  # one row
    changed: Ints  # by vector of columns: when, in the original or in any trial
    trials_renewed: Ints  # by row: when
    points_renewed: Ints
    stale: Ints  # scratch: first columns


def new_patches(rows: int, dim: int) -> Patches:
    vectors = padded(dim) // LANES
    return Patches(
        original=matrix(1, dim),
        changed=ints(vectors),
        stale=ints(vectors),
        trials_renewed=ints(rows),
        points_renewed=ints(rows),
    )


@inline
def begin_batch(own: Patches) -> None:
    if not own.is_in_use:  # the last batch has overwritten rows
        own.forgotten = own.now
    own.now += 1
    own.is_in_use = False


@inline
def _list_stale(own: Patches, since: int) -> int:
    count = 0
    for vector in range(own.original.shape[1] // LANES):
        own.stale[count] = vector * LANES
        count += own.changed[vector] >= since
    return count


@kernel
def renew_rows(own: Patches, rows: Matrix, renewed: Ints, count: int, source: Matrix) -> None:
    """Make them equal to the source's rows, or all equal to its only one."""
    listed_since, stale = 0, 0
    for i in range(count):
        from_row = min(i, len(source) - 1)
        if renewed[i] <= own.forgotten:
            copy_row(rows, i, source, from_row)
        else:
            if renewed[i] != listed_since:
                listed_since = renewed[i]
                stale = _list_stale(own, listed_since)
            for j in own.stale[:stale]:
                store(rows, (i, j), load(source, (from_row, j)))
        renewed[i] = own.now


@kernel
def lay_copies(own: Patches, trials: Matrix, count: int, point: Matrix) -> None:
    """Of the first row of `point`. They may then be changed through `patch` alone."""
    if len(own.changed) == 0:
        for i in range(count):
            copy_row(trials, i, point, 0)
        return
    for j in range(0, point.shape[1], LANES):
        new = load(point, (0, j))
        if any_lane(~(float_to_bits(new) == float_to_bits(load(own.original, (0, j))))):
            store(own.original, (0, j), new)
            own.changed[j // LANES] = own.now
    renew_rows(own, trials, own.trials_renewed, count, own.original)
    own.is_in_use = True


@inline
def patch(own: Patches, trials: Matrix, i: int, j: int, x: float) -> None:
    trials[i, j] = x
    if own.is_in_use:
        own.changed[j // LANES] = own.now
