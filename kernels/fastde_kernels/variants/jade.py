"""JADE (Zhang and Sanderson, 2009)."""

from dataclasses import dataclass

from fastde_kernels.control import adaptation
from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.structs import Saved, Struct, struct
from fastde_kernels.maths.padded_arrays import fill
from fastde_kernels.operators import archive, selection
from fastde_kernels.operators.mutation import mutate_current_to_pbest
from fastde_kernels.operators.picking import pick_elite
from fastde_kernels.operators.repair import MIDPOINT
from fastde_kernels.operators.trials import aim_at_members, build_trials, cross_binomial
from fastde_kernels.state.run import State
from fastde_kernels.variants.algorithm import Algorithm, ArchiveRate, Share, option


@dataclass(frozen=True)
class Options:
    p_best: Share = option(0.05, "the share of the members from which a guiding one is drawn", "p")
    learning_rate: Share = option(0.1, "how fast the means of F and CR follow the successes", "c")
    archive_rate: ArchiveRate = option(
        1.0, "the size of the archive of replaced members, over the population's"
    )


@struct
class Jade(Struct):
    p_best: float
    learning_rate: float
    room: int
    means: Saved[adaptation.Memory]


def _room(options: Options, size: int) -> int:
    return int(options.archive_rate * size)


def create(options: Options, dim: int, size: int) -> Jade:
    return Jade(
        p_best=options.p_best,
        learning_rate=options.learning_rate,
        room=_room(options, size),
        means=adaptation.new_memory(1),
    )


@kernel
def propose(state: State, own: Jade) -> None:
    count = aim_at_members(state)
    adaptation.draw_from_memory(state, count, own.means)
    pick_elite(state, count, own.p_best)
    mutate_current_to_pbest(state, count, state.plan.scale)
    cross_binomial(state, count)
    build_trials(state, count, MIDPOINT)


@kernel
def update(state: State, own: Jade) -> None:
    archive.select_and_archive(state, selection.STRICT, own.room, archive.SUBSAMPLE)
    if state.batch.successes:
        fill(state.batch.gains, 1.0, state.batch.successes)  # JADE's means are unweighted
        scale, rate, c = own.means.scale, own.means.rate, own.learning_rate
        scale[0] += c * (adaptation.lehmer_mean(state, state.plan.scale) - scale[0])
        rate[0] += c * (adaptation.weighted_mean(state, state.plan.rate) - rate[0])
    state.generation += 1


ALGORITHM = Algorithm(
    Options,
    create,
    propose,
    update,
    paper_size=lambda options, dim: 100,
    archive_rows=_room,
    allows_asynchronous=lambda options: True,
)
