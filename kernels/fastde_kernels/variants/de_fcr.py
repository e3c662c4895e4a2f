"""DE without F and Cr (Zhang, 2023): charges scale the mutation, and Taguchi's method crosses.

The members take turns. A turn is the experiments, in one or more batches, and then one trial.
"""

import functools

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES
from fastde_kernels.machine.structs import (
    Floats,
    Ints,
    Saved,
    Struct,
    floats,
    ints,
    struct,
    within,
)
from fastde_kernels.maths.padded_arrays import copy
from fastde_kernels.maths.randomness import uniform
from fastde_kernels.operators import selection, taguchi
from fastde_kernels.operators.picking import pick_distinct
from fastde_kernels.operators.relative_values import measure_standings
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import build_trials, cross_binomial, set_difference
from fastde_kernels.state.run import State, new_stream
from fastde_kernels.variants.algorithm import Algorithm, NoOptions

_LARGEST_BATCH = 256  # at D = 10,000 all the experiments at once would take over a GB


@struct
class Fcr(Struct):
    equation: int
    experiments: int
    standings: Floats
    effects: Floats
    target: Saved[int]
    tried: Saved[int]  # of this turn's experiments
    is_flat: Saved[bool]  # all members have one value
    mutant: Saved[Floats]
    ideal_key: Saved[int]
    keys: Saved[Ints]

    def is_sound(self, state: State) -> bool:
        batch = min(self.experiments, _LARGEST_BATCH)
        return (
            self.target < state.population.size
            and self.tried in range(0, self.experiments + 1, batch)
            and (state.step == 0 or within(self.mutant, state.space.low, state.space.high))
        )


def create(equation: int, options: NoOptions, dim: int, size: int) -> Fcr:
    experiments = taguchi.experiments_for(dim)
    return Fcr(
        equation=equation,
        experiments=experiments,
        standings=floats(size),
        effects=floats(experiments + 2 * LANES),
        mutant=floats(dim),
        keys=ints(experiments),
    )


@inline
def _attract(state: State, own: Fcr, difference: int, moved: int, other: int) -> None:
    """Equations 8 and 9, for two picks. Equal values get a random charge, not 0."""
    a, b = state.plan.picks[moved, 0], state.plan.picks[other, 0]
    charge = own.standings[a] - own.standings[b]
    if state.population.keys[a] == state.population.keys[b]:
        charge = 2.0 * uniform(new_stream(state), 0) - 1.0
    set_difference(state.plan, difference, 0, charge, b, a)


@kernel
def mutate(state: State, own: Fcr) -> None:
    """Equation 12, 13 or 14 on the picks, into own.mutant."""
    plan = state.plan
    own.is_flat = not measure_standings(state.population, own.standings)
    plan.base[0], plan.rate[0] = plan.picks[0, 0], 1.0
    if own.equation == 12:
        _attract(state, own, 0, 0, 1)
        _attract(state, own, 1, 0, 2)
    elif own.equation == 13:
        _attract(state, own, 0, 1, 2)
    else:
        _attract(state, own, 0, 2, 1)
        _attract(state, own, 1, 4, 3)
    plan.differences = 1 if own.equation == 13 else 2
    cross_binomial(state, 1)
    build_trials(state, 1, MIDPOINT)
    copy(own.mutant, state.batch.trials[0], state.space.dim)


@kernel
def begin_turn(state: State, own: Fcr) -> None:
    if own.target == 0:
        own.ideal_key = state.population.keys[state.population.order[0]]
    state.plan.target[0], own.tried = own.target, 0
    pick_distinct(state, 1, 5 if own.equation == 14 else 3, 0)
    mutate(state, own)


@kernel
def propose(state: State, own: Fcr) -> None:
    batch, target = state.batch, state.population.rows[own.target]
    if own.tried < own.experiments:
        batch.proposed = min(own.experiments, _LARGEST_BATCH)
        taguchi.build_experiments(batch.trials, own.tried, batch.proposed, own.mutant, target)
        return
    state.plan.target[0], batch.proposed, best = own.target, 1, 0
    if own.is_flat:  # the paper stops here; on a plateau, the best experiment is the way off it
        for k in range(own.experiments):
            best = k if own.keys[k] < own.keys[best] else best
        taguchi.build_experiments(batch.trials, best, 1, own.mutant, target)
    else:
        taguchi.find_effects(own.keys, own.experiments, own.ideal_key, own.effects)
        taguchi.compose_trial(batch.trials[0], own.effects, own.mutant, target)


@kernel
def update(state: State, own: Fcr) -> None:
    if own.tried < own.experiments:
        copy(own.keys[own.tried :], state.batch.keys, state.batch.proposed)
        own.tried += state.batch.proposed
        return
    selection.select(state, selection.STRICT)
    own.target = (own.target + 1) % state.population.size
    state.generation += own.target == 0
    begin_turn(state, own)


def _algorithm(equation: int) -> Algorithm:
    return Algorithm(
        NoOptions,
        functools.partial(create, equation),
        propose,
        update,
        start=begin_turn,
        paper_size=lambda options, dim: 30,
        smallest_size=lambda options: 6 if equation == 14 else 4,
        batch_rows=lambda dim, size: min(taguchi.experiments_for(dim), _LARGEST_BATCH),
    )


FCR1, FCR2, FCR3 = map(_algorithm, (12, 13, 14))
