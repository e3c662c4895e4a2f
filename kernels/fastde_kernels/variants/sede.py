"""SEDE (Liang, Qiao, Yu and others, Solar Energy 207, 2020), as in its authors' code."""

from fastde_kernels.machine.compiler import kernel
from fastde_kernels.maths.randomness import below, uniform
from fastde_kernels.operators import selection
from fastde_kernels.operators.mutation import plan_current_to_rand, plan_pair, plan_rand1
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import (
    aim_at_members,
    build_trials,
    cross_binomial,
    set_difference,
    start_mixed_mutants,
)
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, NoOptions
from fastde_kernels.variants.code import PARAMETERS, Code, pick_with_replacement


@kernel
def propose(state: State, own: Code) -> None:
    count, plan, best = aim_at_members(state), state.plan, state.population.order[0]
    pairs, choices = new_stream(state), new_stream(state)
    pulls, repeats = new_stream(state), new_stream(state)
    pick_distinct(state, count, 3, 0)
    start_mixed_mutants(state, count, 2)
    for i in range(count):
        plan.scale[i], plan.rate[i] = PARAMETERS[below(pairs, i, len(PARAMETERS))]
        choice = 2.0 * uniform(choices, i)
        if choice >= 1.0:  # half of the trials
            pick_with_replacement(plan, i, repeats, 5 * i, count)
            plan_current_to_rand(plan, i, uniform(pulls, i))
        elif choice >= state.progress:  # of the others, a share of 1 - t
            plan.picks[4, i] = plan.picks[2, i]
            plan_rand1(plan, i)
        else:
            plan.base[i] = i
            set_difference(plan, 0, i, plan.scale[i], best, i)
            plan_pair(plan, i, 1, plan.scale[i], 0)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def update(state: State, own: Code) -> None:
    selection.select(state, selection.WEAK)
    state.generation += 1


ALGORITHM = Algorithm(
    NoOptions,
    lambda options, dim, size: Code(),
    propose,
    update,
    paper_size=lambda options, dim: 30,
)
