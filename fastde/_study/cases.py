"""The problems of a study, each with its budget and rules."""

import dataclasses
import hashlib
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastde._settings.checks import real_number, unknown_name, whole_number
from fastde._settings.constraints import Constraints, constraints_as_dict, read_constraints
from fastde._settings.domain import Domain, read_domain, variables_as_dict
from fastde._settings.settings import EVALS_PER_DIM
from fastde._workers.executors import gathered
from fastde.problems import Problem
from fastde.problems._bbob import Bbob
from fastde.problems._cec import Folder
from fastde.problems._suites import BBOB, SOLVED, Rules, rules_of

CUSTOM = "custom"
CUSTOM_RUNS = 51
_KEYS = ("func", "bounds", "optimum", "args", "batch", "constraints", "integrality")
_CURVE_POINTS = 40


class Key(NamedTuple):
    suite: str
    function: int | str
    dim: int


class Terms(NamedTuple):
    """What a study's file says of a problem."""

    key: Key
    instance: int
    name: str
    max_evals: int
    optimum: float | None
    tolerance: float | None  # a smaller error stops the run, and counts as 0
    marks: list[int]  # the evaluation counts of the convergence curve
    domain: str  # a hash of the box, the variables' kinds and the constraints' numbers

    def instance_of(self, run: int) -> int:
        return self.instance + run * (self.key.suite == BBOB)


@dataclass(frozen=True, eq=False)
class Case:
    terms: Terms
    func: Callable[..., Any]
    domain: Domain
    args: Any = ()
    batch: bool = False
    given_constraints: Any = None

    @property
    def constraints(self) -> Constraints | None:
        return read_constraints(self.given_constraints, self.domain)

    @property
    def is_built_in(self) -> bool:
        """Whether it runs none of the user's code."""
        return isinstance(self.func, Problem) and not self.batch and self.given_constraints is None

    def for_run(self, run: int) -> "Case":
        if not isinstance(self.func, Bbob):
            return self
        func = Bbob(self.func.function, self.func.dim, self.terms.instance_of(run))
        return dataclasses.replace(self, func=func, terms=self.terms._replace(optimum=func.optimum))

    @property
    def target(self) -> float | None:
        optimum, tolerance = self.terms.optimum, self.terms.tolerance
        if optimum is None or tolerance is None:
            return None
        return math.nextafter(optimum + tolerance, -math.inf)


def listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def read_budget(max_evals: Any, dim: int, default: int) -> int:
    """A number, or a text such as "500D" for so many per dimension."""
    if not isinstance(max_evals, str):
        return default if max_evals is None else whole_number("max_evals", max_evals, 1)
    match = re.fullmatch(
        r"(\d[\d_]*(?:\.\d+)?(?:e\+?\d+)?)\s*(\*?\s*d)?", max_evals.strip().lower()
    )
    if match is None:
        raise ValueError(f"max_evals must be a number, or such as '500D', not {max_evals!r}")
    return whole_number("max_evals", float(match[1]) * (dim if match[2] else 1), 1)


def _curve_marks(budget: int, official: list[int]) -> list[int]:
    """Enough for a plot on a linear or a logarithmic axis."""
    spread = [*np.geomspace(1, budget, _CURVE_POINTS), *np.linspace(0, budget, _CURVE_POINTS + 1)]
    return sorted({max(1, round(mark)) for mark in spread} | set(official))


def _suite_case(
    key: Key, problem: Problem | Bbob, rules: Rules, instance: int, max_evals: Any
) -> Case:
    budget = read_budget(max_evals, key.dim, rules.budget(key.dim))
    marks = _curve_marks(budget, rules.marks(key.dim, budget))
    tolerance = SOLVED if rules.is_competition else None
    terms = Terms(key, instance, problem.name, budget, problem.optimum, tolerance, marks, "")
    return Case(terms, problem, read_domain(problem.bounds), batch=isinstance(problem, Bbob))


def suite_cases(
    suite: str, dims: Any, functions: Any, instance: Any, max_evals: Any, folder: Folder
) -> list[Case]:
    instance = whole_number("instance", instance, 0) or int(str(suite).lower() == BBOB)
    rules, cases = rules_of(suite, instance), {}
    for dim in rules.dims if dims is None else listed(dims):
        for function in rules.functions if functions is None else listed(functions):
            problem = rules.make(function, dim, instance, folder)
            key = Key(suite.lower(), rules.identify(function), problem.dim)
            cases[key] = _suite_case(key, problem, rules, instance, max_evals)
    if not cases:
        raise ValueError("dims and functions must not be empty")
    return list(cases.values())


def _fields_of(name: Any, given: Any) -> Mapping[str, Any]:
    if isinstance(given, Problem):
        return {"func": given, "bounds": given.bounds, "optimum": given.optimum}
    if isinstance(given, tuple | list) and len(given) in (2, 3):
        return dict(zip(_KEYS, given, strict=False))
    if not isinstance(given, Mapping) or not {"func", "bounds"} <= given.keys():
        raise TypeError(
            f"the problem {name!r} must be a fastde.problems object, (func, bounds), "
            f"(func, bounds, optimum), or a dict with 'func' and 'bounds', not {given!r}"
        )
    for key in given.keys() - _KEYS:
        raise unknown_name("key of a problem", key, _KEYS)
    return given


def _domain_hash(domain: Domain, constraints: Any) -> str:
    limits = constraints_as_dict(read_constraints(constraints, domain))
    parts = [domain.box.tolist(), domain.integers.tolist(), limits]
    parts += [variables_as_dict(domain.variables)] if domain.variables else []
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def with_box(case: Case, bounds: Any) -> Case:
    """A suite's problem in another box. No study can mix it with the suite's own."""
    domain = read_domain(bounds)
    terms = case.terms._replace(domain=_domain_hash(domain, None))
    return dataclasses.replace(case, terms=terms, domain=domain)


def _custom_case(name: Any, given: Any, max_evals: Any) -> Case:
    fields = _fields_of(name, given)
    if not isinstance(name, str):
        raise TypeError(f"problems must be a dict by name, and {name!r} is no name")
    func, constraints = fields["func"], fields.get("constraints")
    domain = read_domain(fields["bounds"], fields.get("integrality"))
    box, args = domain.box, gathered(fields.get("args", ()))
    optimum = None if fields.get("optimum") is None else real_number("optimum", fields["optimum"])
    budget = read_budget(max_evals, len(box), EVALS_PER_DIM * len(box))
    terms = Terms(
        Key(CUSTOM, name, len(box)),
        instance=0,
        name=func.name if isinstance(func, Problem) else name,
        max_evals=budget,
        optimum=optimum,
        tolerance=None,
        marks=_curve_marks(budget, rules_of("classic").marks(len(box), budget)),
        domain=_domain_hash(domain, constraints),
    )
    return Case(terms, func, domain, args, bool(fields.get("batch")), constraints)


def custom_cases(problems: Any, max_evals: Any) -> list[Case]:
    """From a dict by name, or a list of fastde.problems objects and (name, problem) pairs."""
    if isinstance(problems, Mapping):
        named = list(problems.items())
    else:
        named = [
            (each.name, each) if isinstance(each, Problem) else each for each in listed(problems)
        ]
    if not named or not all(isinstance(pair, tuple) and len(pair) == 2 for pair in named):
        raise TypeError("problems must be a dict such as {'name': (func, bounds)}, and not empty")
    cases = [_custom_case(name, given, max_evals) for name, given in named]
    if len({case.terms.key for case in cases}) < len(cases):
        raise ValueError("two problems have the same name and dimension")
    return cases
