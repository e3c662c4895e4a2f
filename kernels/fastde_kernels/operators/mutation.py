"""Mutation strategies that several variants share. F is in plan.scale."""

from fastde_kernels.machine.compiler import inline
from fastde_kernels.machine.structs import Floats
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.trials import add_difference, set_difference, start_mutants
from fastde_kernels.state.run import Plan, State


@inline
def mutate_current_to_pbest(state: State, count: int, pull: Floats) -> None:
    """x + pull (plan.elite - x) + F (x_r1 - y_r2), with y_r2 from population and archive."""
    plan = state.plan
    pick_distinct(state, count, 2, 1)
    start_mutants(state, count, plan.target)
    add_difference(state, count, pull, plan.elite, plan.target)
    add_difference(state, count, plan.scale, plan.picks[0], plan.picks[1])


@inline
def mutate_rand1(state: State, count: int) -> None:
    """x_r1 + F (x_r2 - x_r3), from plan.picks."""
    plan = state.plan
    start_mutants(state, count, plan.picks[0])
    add_difference(state, count, plan.scale, plan.picks[1], plan.picks[2])


# The rest plan one trial from its five picks, after start_mixed_mutants.


@inline
def plan_pair(plan: Plan, trial: int, difference: int, factor: float, pick: int) -> None:
    """factor times the difference between this pick and the next."""
    plus, minus = plan.picks[pick, trial], plan.picks[pick + 1, trial]
    set_difference(plan, difference, trial, factor, plus, minus)


@inline
def plan_rand1(plan: Plan, trial: int) -> None:
    plan.base[trial] = plan.picks[4, trial]
    plan_pair(plan, trial, 0, plan.scale[trial], 0)


@inline
def plan_two_pairs(plan: Plan, trial: int, base: int, first_factor: float) -> None:
    """rand/2 or best/2, by the base."""
    plan.base[trial] = base
    plan_pair(plan, trial, 0, first_factor, 0)
    plan_pair(plan, trial, 1, plan.scale[trial], 2)


@inline
def plan_current_to_rand(plan: Plan, trial: int, pull: float) -> None:
    """x + pull (x_r - x) + F (x_r1 - x_r2), with no crossover."""
    plan.base[trial], plan.rate[trial] = plan.target[trial], 1.0
    set_difference(plan, 0, trial, pull, plan.picks[4, trial], plan.target[trial])
    plan_pair(plan, trial, 1, plan.scale[trial], 0)
