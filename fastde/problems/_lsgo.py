"""The CEC 2013 large-scale problems, official or generated."""

import itertools

import numpy as np
from scipy import special

from fastde._settings.checks import LARGEST_BUILT_IN_DIM, whole_number
from fastde.problems._cec import Folder
from fastde.problems._cec_generated import permutation, rotations, source_for, uniform
from fastde.problems._lsgo_data import official_layout
from fastde.problems._lsgo_tables import DIM, FUNCTIONS, NAME, Function, Layout, build_grouped_sum
from fastde.problems._problem import Problem, Recipe
from fastde_kernels.problems import large_scale

_SIZES = (50, 25, 100, 25)  # in the official functions' proportions
_SHARE_IN_SOME_GROUPS = 0.3
_WEIGHT_DECADES = 3.0  # the standard deviation of a weight's logarithm
_SHIFT_SHARE = 0.98  # of the box, which leaves room for Rosenbrock's minimum


def cec2013lsgo(
    function: int, dim: int | None = None, *, instance: int = 0, data_dir: Folder = None
) -> Problem:
    """Function 1 to 15 of the CEC 2013 suite for large-scale global optimisation.

    Args:
        function: Its number.
        dim: The official problems have 1,000 variables, but F13 and F14 have 905.
        instance: 0 is the official problem. From 1 on, the shift, groups, rotations and weights
            are generated from that seed, at any `dim`, and no data files are needed.
        data_dir: The organisers' data files: a folder, or their archive as it was downloaded. By
            default that in the environment variable FASTDE_CEC_DATA.
    """
    number, instance = whole_number("function", function, 1), whole_number("instance", instance, 0)
    if number not in FUNCTIONS:
        raise ValueError(f"{NAME} has functions 1 to {len(FUNCTIONS)}, not {number}")
    dim = DIM if dim is None else whole_number("dim", dim, 2, LARGEST_BUILT_IN_DIM)
    if instance:
        return _generated(number, dim, instance)
    if dim not in (DIM, official_dim := FUNCTIONS[number].official_dim):
        raise ValueError(
            f"the official {NAME}:{number} has dim {official_dim}, not {dim}; "
            "instance 1 and up generate it at any dim"
        )
    return _official(number, official_layout(number, data_dir))


def _generated_sizes(function: Function, dim: int) -> list[int]:
    """The last group takes what is left."""
    shares = {"whole": 0.0, "some groups": _SHARE_IN_SOME_GROUPS}
    left, sizes = round(dim * shares.get(function.structure, 1.0)), list[int]()
    for size in itertools.cycle(_SIZES):
        if not left:
            break
        shared = function.overlap if sizes else 0
        sizes.append(min(size, left + shared))
        left -= sizes[-1] - shared
    return sizes


def generated_layout(number: int, dim: int, instance: int) -> Layout:
    function, source = FUNCTIONS[number], source_for(NAME, number, dim, instance)
    sizes = _generated_sizes(function, dim)
    entries = sum(sizes) if function.structure == "conflicting" else dim
    decades = _WEIGHT_DECADES * special.ndtri(uniform(source, len(sizes)))
    return Layout(
        shift=_SHIFT_SHARE * function.bound * (2 * uniform(source, entries) - 1),
        order=permutation(source, dim) if sizes else np.arange(dim, dtype=np.int64),
        sizes=sizes,
        weights=[float(f"{10**each:.6g}") for each in decades],  # the same on every processor
        rotations={size: rotations(source, 1, size)[0] for size in sorted(set(sizes))},
    )


# A pickled problem calls one of these two, so the machine that loads it needs no data files.
def _official(number: int, layout: Layout) -> Problem:
    return _assemble(number, layout, "", (_official, (number, layout)))


def _generated(number: int, dim: int, instance: int) -> Problem:
    layout, recipe = generated_layout(number, dim, instance), (_generated, (number, dim, instance))
    return _assemble(number, layout, f" (generated instance {instance})", recipe)


def _assemble(number: int, layout: Layout, note: str, recipe: Recipe) -> Problem:
    function, dim = FUNCTIONS[number], len(layout.order)
    data, scratch_rows = build_grouped_sum(function, layout)
    return Problem(
        f"{NAME}:{number} D={dim}{note}",
        [(-function.bound, function.bound)] * dim,
        None if function.structure == "conflicting" else 0.0,
        kernel=large_scale.evaluate,
        data=data,
        scratch_rows=scratch_rows,
        recipe=recipe,
    )
