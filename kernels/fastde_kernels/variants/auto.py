"""fastde's own variant: epochs of DE from fresh populations, each ending in a local search.

docs/reference/auto.md explains the design.
"""

import math
from dataclasses import dataclass
from typing import Literal

from fastde_kernels.control import scouting
from fastde_kernels.local_search import descent
from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Saved, Struct, struct
from fastde_kernels.operators import axes, selection, two_populations
from fastde_kernels.operators.collapse import has_collapsed, has_stalled
from fastde_kernels.operators.reduction import FINAL_SIZE, keep_first, linear_size
from fastde_kernels.operators.trials import sample_box
from fastde_kernels.state.keys import UNEVALUATED, is_finite
from fastde_kernels.state.run import State
from fastde_kernels.variants import lshade, lsrtde
from fastde_kernels.variants.algorithm import Algorithm, option

_SAMPLING, _EVOLVING, _DESCENDING = range(3)
# Evaluations per dimension:
_AMPLE, _SHORT_EPOCH, _LAST_DESCENT, _LONGEST_DESCENT = 10_000, 1_000, 30, 300
_SCOUT, _SCOUTS_DESCENT = 120, 200
_GREEDY_SIZE, _BROAD_SIZE = 18, 25  # members per dimension, in an ample epoch
_FEWEST = 8
_EARLY_DESCENT = 0.25  # of a tight budget
_AXES_AGE = 4  # times D^2 evaluations, since finding the axes costs D^3
_LARGEST_AXES = 100  # dimensions; crossing along axes costs D^2
_COLLAPSE = 1e-11  # above the default xtol, so that the default is to restart


@dataclass(frozen=True)
class Options:
    """Each takes out one part, as the ablation does."""

    epochs: Literal["both", "lshade", "lsrtde"] = option("both", "which kinds of DE the epochs run")
    eigen_crossover: bool = option(True, "whether some trials cross along the principal axes")
    local_search: bool = option(True, "whether a local search follows each epoch")
    restarts: bool = option(True, "whether an epoch that has stalled gives way to a new one")
    scouts: bool = option(True, "whether very short epochs come between the long ones")
    scales: bool = option(True, "whether scouts try logarithmic scales")
    large_scale: bool = option(
        True, "whether searches by groups and by coordinates come first above D = 100"
    )

    @property
    def allows_large_scale(self) -> bool:
        """Every other option is about the epochs, so to choose one is to ask for them."""
        return self == Options()

    @property
    def has_scouts(self) -> bool:
        return self.scouts and self.restarts


@struct
class Auto(Struct):
    """A greedy epoch runs L-SHADE, and a broad one L-SRTDE."""

    has_greedy: bool
    has_broad: bool
    has_axes: bool
    descends: bool
    restarts: bool
    has_scouts: bool
    phase: Saved[int]
    epochs: Saved[int]  # not counting scouts
    is_broad: Saved[bool]
    is_over: Saved[bool]
    first_size: Saved[int]
    # As shares of the budget:
    began: Saved[float]
    ends: Saved[float]
    descent_begins: Saved[float]  # if the epoch is not over before
    descent_ends: Saved[float]
    axes_found: Saved[int]  # at this use of the budget; 0 if not yet in this epoch
    axes_share: Saved[float]
    axes: Saved[axes.Axes]
    greedy: Saved[lshade.LShade]
    broad: Saved[lsrtde.Lsrtde]
    descent: Saved[descent.Descent]
    scouting: Saved[scouting.Scouting]

    def is_sound(self, state: State) -> bool:
        return (
            self.phase <= _DESCENDING
            and (FINAL_SIZE if state.step else 0) <= self.first_size <= state.population.capacity
            and (self.has_axes or not self.axes_found)
            and (self.phase != _DESCENDING or self.descent.phase != descent.IDLE)
        )


def create(options: Options, dim: int, size: int) -> Auto:
    has_axes = options.eigen_crossover and dim <= _LARGEST_AXES and dim < size
    return Auto(
        has_greedy=options.epochs != "lsrtde",
        has_broad=options.epochs != "lshade",
        has_axes=has_axes,
        descends=options.local_search,
        restarts=options.restarts,
        has_scouts=options.has_scouts,
        scouting=scouting.Scouting(),
        axes=axes.new_axes(dim, size) if has_axes else axes.new_axes(1, 1),
        greedy=lshade.create(lshade.Options(), dim, size),
        broad=lsrtde.create(None, dim, size),
        descent=descent.new_descent(dim),
    )


@inline
def _is_tight(state: State) -> bool:
    return state.horizon <= 2 * _SHORT_EPOCH * state.space.dim


@inline
def _plan_span(state: State, own: Auto) -> float:
    """In evaluations per dimension. A later epoch is a scout, or plans for all the rest."""
    left = (1.0 - state.progress) * (state.horizon / state.space.dim)
    span = left - own.descends * min(0.3 * left, _LAST_DESCENT)
    is_broads_turn = own.epochs % 2 == 1 and left > _SHORT_EPOCH and not own.scouting.is_on
    own.is_broad = own.has_broad and (is_broads_turn or not own.has_greedy)
    own.descent_begins = math.inf
    if own.scouting.is_on:
        return min(span, _SCOUT)
    own.epochs += 1
    if own.epochs == 1 and _is_tight(state):
        own.descent_begins = _EARLY_DESCENT
    elif own.epochs == 1:
        return max(0.1 * left, _SHORT_EPOCH)
    return span


@kernel
def _plan_epoch(state: State, own: Auto) -> None:
    if own.epochs and own.has_scouts:
        evolved_key = state.population.keys[state.population.order[0]]
        scouting.plan_next(state, own.scouting, min(evolved_key, own.descent.point_key))
    span, per_dim = _plan_span(state, own), state.horizon / state.space.dim
    own.began, own.ends = state.progress, state.progress + span / per_dim
    size = (_BROAD_SIZE if own.is_broad else _GREEDY_SIZE) * math.sqrt(min(1.0, span / _AMPLE))
    own.first_size = min(max(_FEWEST, int(size * state.space.dim)), state.population.capacity)
    own.phase = _SAMPLING


@kernel
def _begin_epoch(state: State, own: Auto) -> None:
    own.phase, own.is_over, own.axes_found, own.axes_share = _EVOLVING, False, 0, 0.5
    own.descent.point_key = UNEVALUATED
    own.greedy.memory.scale[:] = own.greedy.memory.rate[:] = 0.5
    own.broad.memory.rate[:], own.broad.success_rate = 1.0, 0.5
    lsrtde.start(state, own.broad)
    if not own.is_broad:
        state.population.archive_size = 0


@kernel
def start(state: State, own: Auto) -> None:
    scouting.note_first_sample(state, own.scouting)
    _plan_epoch(state, own)
    keep_first(state.population, own.first_size)
    _begin_epoch(state, own)


@kernel
def propose(state: State, own: Auto) -> None:
    if own.phase == _SAMPLING:
        sample_box(state, own.first_size)
    elif own.phase == _DESCENDING and not state.batch.is_aside:
        descent.propose_descent(state, own.descent)
    else:
        if own.is_broad:
            lsrtde.propose(state, own.broad)
        else:
            lshade.propose(state, own.greedy)
        if own.axes_found:
            axes.recross_along_axes(state, own.axes, own.axes_share, False)


@inline
def _evolve(state: State, own: Auto) -> None:
    share, dim = (state.progress - own.began) / (own.ends - own.began), state.space.dim
    size = linear_size(own.first_size, share if 0.0 <= share < 1.0 else 1.0)
    if own.is_broad:
        lsrtde.learn(state, own.broad)
        two_populations.take_winners(state, own.broad.newest, size)
    else:
        lshade.learn_and_shrink(state, own.greedy, size)
    if own.axes_found:
        own.axes_share = axes.adapted_share(state, own.axes, own.axes_share)
    are_stale = not own.axes_found or state.used - own.axes_found > _AXES_AGE * dim * dim
    if own.has_axes and are_stale and state.population.size > dim and not _is_tight(state):
        axes.find_axes(state, own.axes)
        own.axes_found = state.used
    is_spent = own.restarts and (has_stalled(state) or has_collapsed(state, _COLLAPSE))
    own.is_over = is_spent or state.progress >= own.ends


@inline
def _begin_descent(state: State, own: Auto) -> None:
    """From the best member. Putting what it finds into the population was no gain."""
    population, best = state.population, state.population.order[0]
    if own.descends and is_finite(population.keys[best]):
        descent.begin_descent(own.descent, population.rows[best], population.keys[best])
        per_dim = state.horizon / state.space.dim
        is_brief = own.scouting.is_on
        longest = _SCOUTS_DESCENT / per_dim if is_brief else max(0.03, _LONGEST_DESCENT / per_dim)
        own.descent_begins, own.descent_ends = math.inf, state.progress + longest
        own.phase = _DESCENDING


@kernel
def update(state: State, own: Auto) -> None:
    if own.phase == _SAMPLING:
        selection.adopt_batch(state)
        _begin_epoch(state, own)
        own.is_over = not scouting.is_worth_going_on(state, own.scouting)
    elif own.phase == _EVOLVING or state.batch.is_aside:
        _evolve(state, own)
        if own.phase == _DESCENDING:  # trials made meanwhile do not use up its time
            own.descent_ends += (state.batch.proposed - state.batch.missing) / state.horizon
        elif own.is_over or state.progress >= own.descent_begins:
            _begin_descent(state, own)
    else:
        descent.update_descent(state, own.descent)
        if own.descent.phase == descent.IDLE or state.progress > own.descent_ends:
            own.phase = _EVOLVING
    if own.phase == _EVOLVING and own.is_over:
        _plan_epoch(state, own)
    state.generation += 1


ALGORITHM = Algorithm(
    Options,
    create,
    propose,
    update,
    start=start,
    restart_xtol=_COLLAPSE,
    bends_coordinates=lambda options: options.scales and options.has_scouts,
    allows_asynchronous=lambda options: True,
    paper_size=lambda options, dim: _BROAD_SIZE * dim,
    archive_rows=lambda options, size: lshade.ALGORITHM.archive_rows(lshade.Options(), size),
    batch_rows=lambda dim, size: max(size, min(2 * dim, descent.LARGEST_BATCH)),
)
