"""What a variant's file gives to the engine."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.structs import Struct
from fastde_kernels.operators.trials import build_rows
from fastde_kernels.state.run import State


@dataclass(frozen=True)
class Between:
    """The closed range of a numeric option: Annotated[float, Between(0, 1)]."""

    low: float
    high: float


Share = Annotated[float, Between(0, 1)]
Slots = Annotated[int, Between(1, 10_000)]
ArchiveRate = Annotated[float, Between(0, 100)]


def option(default: Any, meaning: str, symbol: str = "") -> Any:
    """A field of an Options class. `fastde list` shows it, and the paper's symbol names it too."""
    return field(default=default, metadata={"meaning": meaning, "symbol": symbol})


@dataclass(frozen=True)
class NoOptions:
    pass


@kernel
def do_nothing(state: State, own: Struct) -> None:
    pass


@dataclass(frozen=True)
class Algorithm:
    """`options` is a frozen dataclass; each kernel takes the engine's state and the variant's own.

    `propose` fills the batch and writes nothing marked Saved, so a checkpoint can repeat it.
    `update` learns from the batch's keys, keeps the population ranked, and counts generations.
    `start` runs on the evaluated first population, and on each later one from restarts.py.
    """

    options: type
    create: Callable[[Any, int, int], Struct]  # (options, dim, size): the variant's own state
    propose: Callable[[State, Any], None]
    update: Callable[[State, Any], None]
    paper_size: Callable[[Any, int], int]  # (options, dim)
    start: Callable[[State, Any], None] = do_nothing
    smallest_size: Callable[[Any], int] = lambda options: 4
    archive_rows: Callable[[Any, int], int] = lambda options, size: 0
    batch_rows: Callable[[int, int], int] = lambda dim, size: size
    builder: Callable[[State, int, int, int], None] = build_rows
    # Whether `update` can learn from a trial that an earlier `propose` made.
    allows_asynchronous: Callable[[Any], bool] = lambda options: False
    bends_coordinates: Callable[[Any], bool] = lambda options: False
    restart_xtol: float = 0.0  # if it restarts by itself, on a collapse to this precision
