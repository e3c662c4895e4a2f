"""CoDE (Wang, Cai and Zhang, 2011): three trials for each member."""

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Struct, struct
from fastde_kernels.maths.randomness import below, uniform
from fastde_kernels.operators import selection
from fastde_kernels.operators.mutation import plan_current_to_rand, plan_rand1, plan_two_pairs
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.repair import REFLECT
from fastde_kernels.operators.trials import build_trials, cross_binomial, start_mixed_mutants
from fastde_kernels.state.run import Plan, State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, NoOptions

_RIVALS = 3
PARAMETERS = ((1.0, 0.1), (1.0, 0.9), (0.8, 0.2))


@struct
class Code(Struct):
    """It remembers nothing."""


@inline
def pick_with_replacement(plan: Plan, trial: int, stream: int, counter: int, size: int) -> None:
    """The three picks of current-to-rand."""
    for pick in (0, 1, 4):
        plan.picks[pick, trial] = below(stream, counter + pick, size)


@kernel
def propose(state: State, own: Code) -> None:
    plan, size = state.plan, state.population.size
    count = _RIVALS * size
    pairs, factors, repeats = new_stream(state), new_stream(state), new_stream(state)
    for i in range(count):
        plan.target[i] = i // _RIVALS
        plan.scale[i], plan.rate[i] = PARAMETERS[below(pairs, i, len(PARAMETERS))]
    pick_distinct(state, count, 5, 0)
    start_mixed_mutants(state, count, 2)
    for i in range(0, count, _RIVALS):
        plan_rand1(plan, i)
        pick_with_replacement(plan, i + 1, repeats, 5 * i, size)
        plan_current_to_rand(plan, i + 1, uniform(factors, i + 1))
        plan_two_pairs(plan, i + 2, plan.picks[4, i + 2], uniform(factors, i + 2))
    cross_binomial(state, count)
    build_trials(state, count, REFLECT)


@kernel
def update(state: State, own: Code) -> None:
    selection.withdraw_all_but_best(state, _RIVALS)
    selection.select(state, selection.WEAK)
    state.generation += 1


ALGORITHM = Algorithm(
    NoOptions,
    lambda options, dim, size: Code(),
    propose,
    update,
    paper_size=lambda options, dim: 30,
    smallest_size=lambda options: 6,
    batch_rows=lambda dim, size: _RIVALS * size,
)
