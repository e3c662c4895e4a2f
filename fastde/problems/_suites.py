"""The built-in suites by name, with the rules under which each is run."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastde._settings.checks import unknown_name, whole_number
from fastde.problems._bbob import Bbob
from fastde.problems._cec import Folder, cec_problem
from fastde.problems._cec_tables import SUITES as CEC_TABLES
from fastde.problems._classic import classic, classic_number
from fastde.problems._four_bar import CASES, four_bar
from fastde.problems._lsgo import cec2013lsgo
from fastde.problems._problem import Problem

SOLVED = 1e-8
BBOB = "bbob"  # each of its runs has an instance of its own
_CEC_CLASSES = ("unimodal", "multimodal", "hybrid", "composition")
_BBOB_CLASSES = ("separable", "moderate", "ill-conditioned", "multimodal", "weakly structured")
_LSGO_CLASSES = ("separable", "partly separable", "overlapping", "non-separable")
_PERCENTS = (1, 2, 3, 5, *range(10, 101, 10))


def _marks_by_percent(dim: int, budget: int) -> list[int]:
    return [max(1, budget * percent // 100) for percent in _PERCENTS]


def _marks_2022(dim: int, budget: int) -> list[int]:
    # The nudge keeps a mark that is a whole number, such as 200, from rounding down to 199.
    return [max(1, int(dim ** (j / 5 - 3) * budget * (1 + 1e-14))) for j in range(16)]


@dataclass(frozen=True)
class Rules:
    """`make` takes the function, the dimension, the instance and the data folder."""

    make: Callable[[Any, Any, int, Folder], Problem | Bbob]
    functions: Sequence[int | str]
    dims: Sequence[int | None]
    runs: int
    budget: Callable[[int], int] = lambda dim: 10_000 * dim
    marks: Callable[[int, int], list[int]] = _marks_by_percent
    is_competition: bool = False  # a run stops at an error below SOLVED, which counts as 0
    has_instances: bool = False
    identify: Callable[[Any], int | str] = lambda function: whole_number("function", function, 1)
    classes: Mapping[str, range] = field(default_factory=dict)  # of functions, by the organisers


def _classes(names: Sequence[str], *firsts: int) -> dict[str, range]:
    """From the first function of each, and the number after the last."""
    return dict(zip(names, itertools.starmap(range, itertools.pairwise(firsts)), strict=True))


def _cec(name: str, functions: Sequence[int], runs: int = 51, **rules: Any) -> Rules:
    make = functools.partial(cec_problem, name)
    return Rules(
        make,
        functions,
        CEC_TABLES[name].dims,
        runs,
        is_competition=True,
        has_instances=True,
        **rules,
    )


def _four_bar(case: str, dim: int | None, instance: int, folder: Folder) -> Problem:
    problem = four_bar(case)
    if dim not in (None, problem.dim):
        raise ValueError(f"{problem.name} has dim {problem.dim}, not {dim}; leave the dim out")
    return problem


SUITES = {
    "cec2014": _cec("cec2014", range(1, 31), classes=_classes(_CEC_CLASSES, 1, 4, 17, 23, 31)),
    "cec2017": _cec(
        "cec2017", [1, *range(3, 31)], classes=_classes(_CEC_CLASSES, 1, 4, 11, 21, 31)
    ),
    "cec2022": _cec(
        "cec2022",
        range(1, 13),
        runs=30,
        budget=lambda dim: {10: 200_000, 20: 1_000_000}.get(dim, 10_000 * dim),
        marks=_marks_2022,
        classes=_classes(_CEC_CLASSES, 1, 2, 6, 9, 13),
    ),
    "cec2013lsgo": Rules(
        lambda function, dim, instance, folder: cec2013lsgo(
            function, dim, instance=instance, data_dir=folder
        ),
        range(1, 16),
        dims=(1_000,),
        runs=25,
        budget=lambda dim: 3_000_000,
        marks=lambda dim, budget: [max(1, budget // part) for part in (25, 5, 1)],
        has_instances=True,
        classes=_classes(_LSGO_CLASSES, 1, 4, 12, 15, 16),
    ),
    BBOB: Rules(
        lambda function, dim, instance, folder: Bbob(function, dim, instance or 1),
        range(1, 25),
        dims=(5, 20),
        runs=15,
        is_competition=True,
        has_instances=True,
        classes=_classes(_BBOB_CLASSES, 1, 6, 10, 15, 20, 25),
    ),
    "classic": Rules(
        lambda function, dim, instance, folder: classic(function, dim),
        range(1, 11),
        dims=(None,),
        runs=10,
        identify=classic_number,
    ),
    "four-bar": Rules(
        _four_bar, list(CASES), dims=(None,), runs=30, budget=lambda dim: 100_000, identify=str
    ),
}


def rules_of(suite: Any, instance: int = 0) -> Rules:
    if not isinstance(suite, str) or suite.lower() not in SUITES:
        raise unknown_name("suite", suite, SUITES)
    rules = SUITES[suite.lower()]
    if instance and not rules.has_instances:
        raise ValueError(f"only the CEC suites and BBOB have instances, and {suite} has none")
    return rules
