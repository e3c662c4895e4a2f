"""Mutation strategies that several variants share. F is in plan.scale."""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.picking import pick_distinct, pick_elite
from fastde_kernels.state import State
from fastde_kernels.trials import add_difference, start_mutants


@inline
def mutate_current_to_pbest(state: State, count: int, share: float) -> None:
    """x + F (x_pbest - x) + F (x_r1 - y_r2), with y_r2 from the population and the archive."""
    plan = state.plan
    pick_elite(state, count, share)
    pick_distinct(state, count, 2, 1)
    start_mutants(state, count, plan.target)
    add_difference(state, count, plan.scale, plan.elite, plan.target)
    add_difference(state, count, plan.scale, plan.picks[0], plan.picks[1])
