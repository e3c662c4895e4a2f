"""EPSDE (Mallipeddi, Suganthan, Pan and Tasgetiren, 2011), as its authors' code has it.

A triple (strategy, F, CR) is a number below 3 * 6 * 9. The list of successful ones is kept as a
count for each, because entries are only ever drawn or deleted uniformly.
"""

import numpy as np

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Floats, Ints, Saved, Struct, ints, struct, within
from fastde_kernels.maths.randomness import below, uniform
from fastde_kernels.operators import selection
from fastde_kernels.operators.mutation import plan_current_to_rand, plan_rand1, plan_two_pairs
from fastde_kernels.operators.picking import pick_any_distinct
from fastde_kernels.operators.repair import REDRAW
from fastde_kernels.operators.trials import (
    ANY_UNIFORM,
    aim_at_members,
    build_jittered_rows,
    build_trials,
    count_crossed,
    cross_binomial,
    start_mixed_mutants,
)
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, NoOptions

_STRATEGIES, _SCALES, _RATES = 3, 6, 9
_TRIPLES = _STRATEGIES * _SCALES * _RATES
_TREE = 256
_WINDOW = 11


@struct
class Epsde(Struct):
    # A tree of sums: node k is nodes 2k + (2k + 1), and node _TREE + t counts triple t.
    listed: Saved[Ints]
    failure_rates: Saved[Floats]
    from_list: Ints

    def is_sound(self, state: State) -> bool:
        nodes = self.listed
        adds_up = np.array_equal(nodes[1:_TREE], nodes[2::2] + nodes[3::2])
        return within(nodes, 0, 2**62) and adds_up and not nodes[_TREE + _TRIPLES :].any()


def create(options: NoOptions, dim: int, size: int) -> Epsde:
    return Epsde(listed=ints(2 * _TREE), failure_rates=np.zeros(_WINDOW), from_list=ints(size))


@inline
def _draw_listed(listed: Ints, u: float) -> int:
    node, entry = 1, min(int(u * listed[1]), listed[1] - 1)
    while node < _TREE:
        right = entry >= listed[2 * node]
        node, entry = 2 * node + right, entry - right * listed[2 * node]
    return node - _TREE


@inline
def _add_listed(listed: Ints, triple: int, change: int) -> None:
    node = _TREE + triple
    while node:
        listed[node] += change
        node //= 2


@kernel
def propose(state: State, own: Epsde) -> None:
    count, plan, failure_rate = aim_at_members(state), state.plan, 0.0
    for rate in own.failure_rates:
        failure_rate += rate / max(1, min(state.generation, _WINDOW))
    pick_any_distinct(state, count, 0, 5, count)
    start_mixed_mutants(state, count, 2)
    sources, triples = new_stream(state), new_stream(state)
    for i in range(count):
        own.from_list[i] = own.listed[1] > 0 and uniform(sources, i) < failure_rate
        if own.from_list[i]:
            plan.slot[i] = _draw_listed(own.listed, uniform(triples, i))
        else:
            plan.slot[i] = below(triples, i, _TRIPLES)
        strategy, parameters = divmod(plan.slot[i], _SCALES * _RATES)
        plan.scale[i] = 0.4 + 0.1 * (parameters // _RATES)
        plan.rate[i] = 0.1 + 0.1 * (parameters % _RATES)
        if strategy == 0:
            plan_two_pairs(plan, i, state.population.order[0], plan.scale[i])
        elif strategy == 1:
            plan_rand1(plan, i)
        else:
            plan_current_to_rand(plan, i, ANY_UNIFORM)
    cross_binomial(state, count)
    for i in range(count):  # a coordinate is forced only where none would cross
        plan.run_length[i] = 0
        plan.run_length[i] = count_crossed(state, i) == 0
    build_trials(state, count, REDRAW)


@kernel
def update(state: State, own: Epsde) -> None:
    batch, stream = state.batch, new_stream(state)
    selection.select(state, selection.STRICT)
    for winner in batch.winners[: batch.successes]:
        _add_listed(own.listed, state.plan.slot[winner], 1)
        if own.from_list[winner]:
            _add_listed(own.listed, _draw_listed(own.listed, uniform(stream, winner)), -1)
    own.failure_rates[state.generation % _WINDOW] = 1.0 - batch.successes / batch.proposed
    state.generation += 1


ALGORITHM = Algorithm(
    NoOptions,
    create,
    propose,
    update,
    paper_size=lambda options, dim: 50,
    smallest_size=lambda options: 5,
    builder=build_jittered_rows,
)
