"""The CEC problems, official or generated."""

import os
from collections.abc import Sequence

from fastde._settings.checks import LARGEST_BUILT_IN_DIM, whole_number
from fastde.problems._cec_data import find_folder, official_placements
from fastde.problems._cec_generated import generated_placements
from fastde.problems._cec_tables import SUITES
from fastde.problems._landscape import Placement, build_landscape
from fastde.problems._problem import Problem, Recipe
from fastde_kernels.machine.structs import padded
from fastde_kernels.problems import cec

Folder = str | os.PathLike[str] | None


def cec2014(function: int, dim: int, *, instance: int = 0, data_dir: Folder = None) -> Problem:
    """Function 1 to 30 of CEC 2014, on [-100, 100]^dim.

    Args:
        function: Its number.
        dim: The number of variables. The official problems have 10, 30, 50 or 100.
        instance: 0 is the official problem. From 1 on, the shifts, rotations and permutations are
            generated from that seed, at any `dim`, and no data files are needed.
        data_dir: The folder of the official data. By default that in the environment variable
            FASTDE_CEC_DATA, else that of the package which the extra `cec` installs.
    """
    return cec_problem("cec2014", function, dim, instance, data_dir)


def cec2017(function: int, dim: int, *, instance: int = 0, data_dir: Folder = None) -> Problem:
    """Function 1 to 30 of CEC 2017, numbered as in its code: F2 is the withdrawn one.

    The arguments are those of `cec2014`.
    """
    return cec_problem("cec2017", function, dim, instance, data_dir)


def cec2022(function: int, dim: int, *, instance: int = 0, data_dir: Folder = None) -> Problem:
    """Function 1 to 12 of CEC 2022. The arguments are those of `cec2014`."""
    return cec_problem("cec2022", function, dim, instance, data_dir)


def check_cec(suite_name: str, number: int, dim: int, instance: int) -> None:
    """Raise unless this problem exists."""
    suite = SUITES[suite_name]
    if number not in suite.functions:
        raise ValueError(f"{suite.name} has functions 1 to {len(suite.functions)}, not {number}")
    smallest = max(len(component.groups) for component in suite.functions[number])
    if dim < smallest:
        raise ValueError(f"{suite.name}:{number} needs dim >= {smallest}, not {dim}")
    if not instance and dim not in suite.official_dims(number):
        raise ValueError(
            f"the official {suite.name}:{number} has dim {suite.official_dims(number)}, not {dim}; "
            "instance 1 and up generate it at any dim"
        )


def cec_problem(suite_name: str, function: int, dim: int, instance: int, folder: Folder) -> Problem:
    suite = SUITES[suite_name]
    number = whole_number("function", function, 1)
    dim = whole_number("dim", dim, 1, LARGEST_BUILT_IN_DIM)
    instance = whole_number("instance", instance, 0)
    check_cec(suite_name, number, dim, instance)
    if instance:
        return _generated(suite_name, number, dim, instance)
    placements = official_placements(suite, number, dim, find_folder(suite, folder))
    return _official(suite_name, number, placements)


# A pickled problem calls one of these two, so the machine that loads it needs no data files.
def _official(suite_name: str, number: int, placements: Sequence[Placement]) -> Problem:
    recipe = (_official, (suite_name, number, placements))
    return _assemble(suite_name, number, placements, "", recipe)


def _generated(suite_name: str, number: int, dim: int, instance: int) -> Problem:
    placements = generated_placements(SUITES[suite_name], number, dim, instance)
    recipe = (_generated, (suite_name, number, dim, instance))
    return _assemble(suite_name, number, placements, f" (generated instance {instance})", recipe)


def _assemble(
    suite_name: str, number: int, placements: Sequence[Placement], note: str, recipe: Recipe
) -> Problem:
    suite, dim = SUITES[suite_name], len(placements[0].shift)
    landscape, rows = build_landscape(suite.functions[number], placements, suite.optima[number])
    return Problem(
        f"{suite_name}:{number} D={dim}{note}",
        [(-100.0, 100.0)] * dim,
        suite.optima[number],
        kernel=cec.evaluate,
        data=landscape,
        scratch_rows=padded(dim) + dim + rows,
        recipe=recipe,
    )
