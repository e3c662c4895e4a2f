"""jDE with eigenvector-based crossover (Guo and Yang, 2015)."""

from dataclasses import dataclass

from fastde_kernels.control import inheritance
from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.structs import Saved, Struct, struct
from fastde_kernels.operators import axes
from fastde_kernels.state.run import State
from fastde_kernels.variants import jde
from fastde_kernels.variants.algorithm import Algorithm, Share, option


@dataclass(frozen=True)
class Options(jde.Options):
    eigen_share: Share = option(
        0.5, "the share of the trials that cross along the principal axes", "P"
    )


@struct
class Eig(Struct):
    share: float
    axes: axes.Axes
    traits: Saved[inheritance.Traits]


def create(options: Options, dim: int, size: int) -> Eig:
    traits = inheritance.new_traits(size, options.inherit)
    return Eig(share=options.eigen_share, axes=axes.new_axes(dim, size), traits=traits)


@kernel
def propose(state: State, own: Eig) -> None:
    jde.propose(state, own.traits)
    axes.find_axes(state, own.axes)
    axes.recross_along_axes(state, own.axes, own.share, False)


@kernel
def update(state: State, own: Eig) -> None:
    jde.update(state, own.traits)


ALGORITHM = Algorithm(Options, create, propose, update, paper_size=lambda options, dim: 100)
