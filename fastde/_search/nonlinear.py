"""The nonlinear constraints in the form that the kernels read."""

import functools
import time
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import NonlinearConstraint

from fastde._search.callbacks import jitted_function, python_function
from fastde._settings.constraints import Array, Constraints, limits_of
from fastde._settings.scales import reach_at_zero
from fastde._settings.settings import Settings
from fastde._settings.values import constraint_row
from fastde._settings.violations import nonlinear_values
from fastde_kernels.engine import equalities, interpreter, jitted, tolerances
from fastde_kernels.machine.compiler import address_of
from fastde_kernels.machine.structs import Struct, matrix
from fastde_kernels.machine.users_functions import is_native
from fastde_kernels.state.nonlinear import Equalities, Nonlinear

# A slower jitted constraint is called through Python, where Ctrl-C can reach it.
_QUICK_SECONDS = 50e-6
_TIMINGS = 5


class _Function(NamedTuple):
    evaluator: Any
    data: Struct
    low: Array
    high: Array


def _read_row(count: int, returned: Any) -> Any:
    is_ready = type(returned) is np.ndarray and returned.ndim == 1 and returned.dtype == float
    row = returned if is_ready else constraint_row(returned)
    if len(row) != count:
        raise ValueError(
            f"a constraint returned {len(row)} values after {count}, and the number must not vary"
        )
    return row


def _is_quick(func: Any, x: Array) -> bool:
    for _ in range(_TIMINGS):
        start = time.perf_counter()
        func(x.copy())
        if time.perf_counter() - start < _QUICK_SECONDS:
            return True
    return False


def _in_compiled_code(func: Any, x: Array) -> tuple[Any, Struct] | None:
    if not is_native(func):
        return None
    from fastde_kernels.machine import linking

    link, is_one_number = linking.link_constraint(func)
    if link is None or link.uses_threads or link.may_keep_point or not _is_quick(func, x):
        return None
    evaluator = jitted.number_from_jitted if is_one_number else jitted.row_from_jitted
    return evaluator, jitted_function(link, len(x))


def _in_python(func: Any, dim: int, count: int) -> tuple[Any, Struct]:
    one_point = (lambda x: func.on_rows(x[None])[0]) if hasattr(func, "on_rows") else func
    read = functools.partial(_read_row, count)
    return interpreter.row_from_python, python_function(one_point, (), dim, read, count)


def _function(constraint: NonlinearConstraint, x: Array) -> _Function:
    compiled = _in_compiled_code(constraint.fun, x)
    count = nonlinear_values(constraint, x[None]).shape[1]
    evaluator, data = compiled or _in_python(constraint.fun, len(x), count)
    return _Function(evaluator, data, *limits_of(constraint, count))


def _equalities(settings: Settings, constraints: Constraints, columns: Any) -> Equalities:
    free = settings.free_variables.astype(np.int64)
    count = len(columns) + int(np.sum(constraints.low == constraints.high))
    return Equalities(
        columns=columns.astype(np.int64),
        free=free,
        reach=reach_at_zero(constraints.box[free]),
        residuals=matrix(equalities.RESIDUAL_ROWS, count),
        jacobian=matrix(count, len(free)),
        basis=matrix(count, len(free)),
        moves=matrix(equalities.MOVE_ROWS, len(free)),
    )


def nonlinear_for_kernels(settings: Settings, x: Array, trials: int) -> tuple[Nonlinear, bool]:
    """And whether it needs the GIL. Each constraint is called at x, to count its values."""
    constraints = settings.constraints
    assert constraints is not None
    functions = [_function(each, x) for each in constraints.nonlinear]
    table, first = [], 0
    for evaluator, data, low, high in functions:
        last = first + len(low)
        table.append((address_of(evaluator), data.address, first, last, (low == high).any()))
        first = last
    low, high = np.hstack([np.zeros((2, 0)), *((each.low, each.high) for each in functions)])
    made = Nonlinear(
        functions=np.array(table, np.int64).reshape(-1, 5),
        keeps_alive=functions,
        low=low,
        high=high,
        weights=np.zeros(len(low)),
        box=np.ascontiguousarray(constraints.box.T),
        excess=np.zeros((trials, len(low))),
        points=matrix(1, settings.dim),
        rows=matrix(tolerances.SCRATCH_ROWS, len(low)),
    )
    if len(columns := np.flatnonzero(low == high)):
        made.forgive = address_of(tolerances.forgive_small_misses)
        if len(settings.free_variables):
            made.attach(equalities=_equalities(settings, constraints, columns))
            made.project = address_of(equalities.project_batch)
    return made, any(each.evaluator is interpreter.row_from_python for each in functions)
