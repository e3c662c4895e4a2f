"""Choosing how to evaluate a function, from its kind, `batch` and `workers`."""

from collections.abc import Callable
from typing import Any

from fastde._objectives.compiled import ProblemObjective, PythonObjective
from fastde._objectives.failures import Policy
from fastde._objectives.in_python import BatchObjective, Objective
from fastde._settings.checks import is_number
from fastde._settings.domain import Domain, taking_arrays
from fastde.problems import Problem
from fastde_kernels.machine.users_functions import is_native


def usable_cores() -> int:
    from loky import cpu_count  # knows affinity masks and container quotas

    return int(cpu_count())


def worker_count(workers: Any) -> int:
    if not is_number(workers):
        raise TypeError(f"workers must be a number, an Executor or a map, not {workers!r}")
    if workers == -1:
        return usable_cores()
    if not (workers >= 1 and float(workers).is_integer()):
        raise ValueError(
            f"workers must be a whole number from 1, or -1 for all cores, not {workers}"
        )
    return int(workers)


def _is_number_of_workers(workers: Any) -> bool:
    return not (callable(workers) or hasattr(workers, "submit"))


def _unattended(func: Any, args: tuple[Any, ...], batch: bool, workers: Any) -> Objective:
    if _is_number_of_workers(workers):
        if isinstance(func, Problem):
            return ProblemObjective(func, args, workers)
        if is_native(func) and not batch:
            from fastde._objectives.jitted import JittedObjective

            return JittedObjective(func, args, workers)
        if workers == 1:
            return BatchObjective(func, args) if batch else PythonObjective(func, args)
    from fastde._objectives.workers import MapObjective, WorkerObjective

    if callable(workers) and not hasattr(workers, "submit"):
        return MapObjective(func, args, batch, workers)
    return WorkerObjective(func, args, batch, workers)


def choose_objective(
    func: Callable[..., Any],
    args: Any,
    domain: Domain,
    batch: bool,
    workers: Any,
    attention: Policy | None = None,
) -> Objective:
    """With `attention`, each evaluation is watched on its own."""
    if not callable(func):
        raise TypeError(f"func must be callable, not {func!r}")
    args, dim = tuple(args) if type(args) in (tuple, list) else (args,), len(domain.box)
    if isinstance(func, Problem):
        if args:
            raise TypeError(f"{func.name} takes no args")
        if func.dim != dim:
            raise ValueError(f"{func.name} has {func.dim} variables, but the bounds have {dim}")
    elif not batch:
        func = taking_arrays(func, domain.variables)
    if _is_number_of_workers(workers):
        workers = worker_count(workers)
    if attention is None:
        objective = _unattended(func, args, batch, workers)
    else:
        from fastde._objectives.attended import AttendedObjective

        objective = AttendedObjective(func, args, batch, workers, attention)
    objective.variables = domain.variables
    return objective
