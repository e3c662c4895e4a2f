"""The structure of the CEC 2013 large-scale functions, and their tables for the kernel."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._settings.constraints import Array
from fastde_kernels.machine.structs import matrix, padded
from fastde_kernels.problems import large_scale as kernels
from fastde_kernels.problems.large_scale import ACKLEY, ELLIPTIC, RASTRIGIN, SCHWEFEL12, TEAM

NAME = "cec2013lsgo"
DIM = 1_000
OVERLAP = 5
_POWERS_OF_TEN = {ELLIPTIC: 6.0, RASTRIGIN: 0.5, ACKLEY: 0.5}


class Function(NamedTuple):
    basic: int
    bound: float
    structure: Literal["whole", "some groups", "groups", "overlapping", "conflicting"]

    @property
    def overlap(self) -> int:
        return OVERLAP if self.structure in ("overlapping", "conflicting") else 0

    @property
    def official_dim(self) -> int:
        return DIM - 19 * self.overlap


_BASICS = [(ELLIPTIC, 100.0), (RASTRIGIN, 5.0), (ACKLEY, 32.0), (SCHWEFEL12, 100.0)]
FUNCTIONS = dict(
    enumerate(
        [
            *(Function(*each, "whole") for each in _BASICS[:3]),
            *(Function(*each, "some groups") for each in _BASICS),
            *(Function(*each, "groups") for each in _BASICS),
            Function(kernels.ROSENBROCK, 100.0, "whole"),
            Function(SCHWEFEL12, 100.0, "overlapping"),
            Function(SCHWEFEL12, 100.0, "conflicting"),
            Function(SCHWEFEL12, 100.0, "whole"),
        ],
        1,
    )
)


class Layout(NamedTuple):
    """One instance's data. Pickles hold it."""

    shift: Array  # by variable; but where groups conflict, by their entries in order
    order: NDArray[np.int64]  # the variables, group after group
    sizes: list[int]
    weights: list[float]
    rotations: dict[int, Array]  # by size


class Term(NamedTuple):
    basic: int
    variables: NDArray[np.int64]
    shift: Array
    weight: float
    is_rotated: bool


def terms_of(function: Function, layout: Layout) -> Iterator[Term]:
    entry = 0
    for number, (size, weight) in enumerate(zip(layout.sizes, layout.weights, strict=True)):
        variables = layout.order[entry - number * function.overlap :][:size]
        is_by_entry = function.structure == "conflicting"
        shift = layout.shift[entry:][:size] if is_by_entry else layout.shift[variables]
        yield Term(function.basic, variables, shift, weight, True)
        entry += size
    if len(rest := layout.order[entry:]):
        is_sphere = (function.basic, function.structure) == (SCHWEFEL12, "some groups")
        yield Term(
            kernels.SPHERE if is_sphere else function.basic, rest, layout.shift[rest], 1.0, False
        )


def _rotations_and_teams(layout: Layout, firsts: NDArray[np.int64]) -> dict[str, Any]:
    stack, teams, row = (
        matrix(max(sum(layout.rotations), 1), max(layout.rotations, default=1)),
        [],
        0,
    )
    for size, rotation in layout.rotations.items():
        stack[row : row + size, :size] = rotation.T
        alike = firsts[np.flatnonzero(np.equal(layout.sizes, size))]
        # A short team repeats its groups.
        teams += [
            [size, row, *np.resize(alike[k : k + TEAM], TEAM)] for k in range(0, len(alike), TEAM)
        ]
        row += size
    return {"rotations": stack, "teams": np.array(teams, np.int64).reshape(-1, 2 + TEAM)}


def build_grouped_sum(function: Function, layout: Layout) -> tuple[kernels.GroupedSum, int]:
    """And the rows of scratch that the kernel needs."""
    terms = [*terms_of(function, layout)]
    firsts = np.cumsum([0, *(padded(len(term.variables)) for term in terms)])
    (shifts, ramp, scales), variables = matrix(3, firsts[-1]), np.zeros(firsts[-1], np.int64)
    groups = np.zeros((len(terms), 4), np.int64)
    for number, term in enumerate(terms):
        size, first = len(term.variables), firsts[number]
        entries = slice(first, first + size)
        variables[entries], shifts[entries] = term.variables, term.shift
        ramp[entries] = np.linspace(0, 1, size)
        scales[entries] = 10 ** (_POWERS_OF_TEN.get(term.basic, 0) * ramp[entries])
        groups[number] = term.basic, size, first, term.is_rotated
    data = kernels.GroupedSum(
        is_permuted=function.structure != "whole",
        groups=groups,
        weights=np.array([term.weight for term in terms]),
        variables=variables,
        shifts=shifts,
        ramp=ramp,
        scales=scales,
        **_rotations_and_teams(layout, firsts),
    )
    return data, 2 * int(firsts[-1]) // kernels.LANES
