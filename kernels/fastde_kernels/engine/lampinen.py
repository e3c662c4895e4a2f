"""Lampinen's rule, which SciPy's DE follows: an infeasible trial may replace its target only if it
is no worse in any constraint.
"""

import math

from fastde_kernels.engine.space import misses_of_row
from fastde_kernels.machine.compiler import entry
from fastde_kernels.machine.structs import Matrix, Struct, struct
from fastde_kernels.maths.padded_arrays import copy_row
from fastde_kernels.state.run import State


@struct
class Lampinen(Struct):
    violations: Matrix  # of each member, and in a last row of the trial at hand


@entry
def review(state: State, own: Lampinen) -> None:
    batch, space, table = state.batch, state.space, own.violations
    trial = len(table) - 1
    linear = len(space.linear.low) if space.has_linear else 0
    columns = linear + len(state.nonlinear.low)
    for i in range(batch.count):
        member = state.plan.target[i] if state.step else i
        is_worse = False
        for column in range(columns):
            if batch.violations[i] == 0.0:
                table[trial, column] = 0.0
            elif column < linear:
                table[trial, column] = misses_of_row(space, column, batch.points[i])[1]
            else:
                table[trial, column] = state.nonlinear.excess[i, column - linear]
            is_worse |= table[trial, column] > table[member, column]
        if state.step and is_worse:
            batch.violations[i] = math.inf
        else:
            copy_row(table, member, table, trial)
