"""The result of a search, at any moment."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult

from fastde._search.lazy_result import Fields, whole_result
from fastde._search.search import TIME_SPENT, Search, decode
from fastde._search.traces import as_columns, rows_of
from fastde._settings.constraints import Array
from fastde._settings.violations import all_rows, measure_linear, measure_nonlinear, misses
from fastde_kernels.state import keys
from fastde_kernels.state.run import BUDGET_SPENT, COLLAPSED, TARGET_REACHED

_ENDINGS = {
    TARGET_REACHED: "The target value was reached.",
    COLLAPSED: "The population converged to within xtol.",
    BUDGET_SPENT: "The evaluation budget, max_evals, was used up.",
}
_BENT_ROUNDING = 1e-12
_SHORTEST_OUTAGE = 20  # evaluations
_GROSS_MISS = 1e3  # tolerances


class _Best(NamedTuple):
    key: int
    point: Array
    largest_violation: float


def _best(search: Search) -> _Best:
    """Of all values that have come, also those that the engine has yet to record."""
    record, batch, dim = search.state.record, search.state.batch, search.settings.dim
    best = _Best(record.key, record.point[:dim], record.largest_violation)
    for row, value in sorted(search.early_values.items()):
        if (key := keys.key_of(value, 0.0)) < best.key:
            best = _Best(key, batch.points[row, :dim], float(batch.largest_violations[row]))
    return best


def _best_key(search: Search) -> int:
    return _best(search).key if search.early_values else search.state.record.key


def marked_keys(search: Search) -> NDArray[np.int64]:
    """The best key at each mark. Marks after the last improvement hold the present best."""
    record = search.state.record
    marked = record.marked_keys.copy()
    marked[record.marks_passed :] = record.key
    return marked


def members(search: Search) -> tuple[Array, NDArray[np.int64]]:
    """The evaluated members as the objective saw them, and their keys; the best first."""
    state = search.state
    if state.step:
        rows, coded = state.population.rows, state.population.keys
        order = state.population.order[: state.population.size]
        order = order[coded[order] != keys.UNEVALUATED]
    else:
        rows, coded = search.first_sample()
        order = np.argsort(coded, kind="stable")
    points, coded = search.as_points(rows[order]), coded[order]
    if len(coded):  # the best point leads, even where it is no member, as after a local search
        best_key, best, _ = _best(search)
        same = np.flatnonzero(coded == best_key)
        # A given point, and one that was found in other coordinates, come back a little rounded.
        rounding = _BENT_ROUNDING * np.abs(best) if state.population.bends.any() else 0.0
        same = same[(np.abs(points[same] - best) <= rounding).all(1)]
        place = same[0] if len(same) else len(coded) - 1
        points[1 : place + 1], coded[1 : place + 1] = points[:place], coded[:place]
        points[0], coded[0] = best, best_key
    return points, coded


def _passed_only_in_format_1(search: Search, x: Array) -> bool:
    """That format's tolerance for equalities was absolute, which in small units passes anything."""
    constraints = search.settings.constraints
    if not search.notes.began_in_format_1 or constraints is None or not constraints.has_equalities:
        return False
    both = (measure_linear(constraints, x[None]), measure_nonlinear(constraints, x[None]))
    beyond = np.hstack([measured.violations[0] for measured in both])
    tolerances = misses(*all_rows(constraints, x)) - beyond
    return bool((beyond > _GROSS_MISS * np.abs(tolerances)).any())


def _verdict(search: Search, best: _Best) -> tuple[bool, str]:
    key, status, notes = best.key, search.state.status, search.notes
    message = _ENDINGS.get(status) or notes.stopped_by or "Not finished."
    if key == keys.UNEVALUATED:
        return False, f"{message} Nothing was evaluated."
    if key >= keys.INFEASIBLE:
        return False, f"{message} No feasible point was found: see maxcv."
    if key >= keys.INFINITY:
        cause = f" The last failure was {notes.last_failure}" if notes.last_failure else ""
        return False, f"{message} No finite value was seen.{cause}"
    if notes.failures_in_a_row >= max(_SHORTEST_OUTAGE, search.evaluations / 4):
        return False, (
            f"{message} The last {notes.failures_in_a_row:,} evaluations all failed, so go on "
            f"with x0=result once that is mended. The last failure was {notes.last_failure}"
        )
    if key == keys.MINUS_INFINITY:
        return False, f"{message} The objective returned -inf."
    is_finished = status in _ENDINGS or message == TIME_SPENT
    if is_finished and _passed_only_in_format_1(search, best.point):
        return False, (
            f"{message} The best point, found by fastde 0.1, misses an equality: "
            "start the run afresh."
        )
    return is_finished, message


def _history(search: Search) -> Array:
    record, nfev = search.state.record, search.evaluations
    passed = record.marks.searchsorted(nfev)
    history = np.empty((passed + 1, 2))
    history[:-1, 0], history[-1, 0] = record.marks[:passed], nfev
    history[:, 1] = decode(np.append(marked_keys(search)[:passed], _best_key(search)))
    return history if nfev else history[:0]


def trace_rows(search: Search) -> Array | None:
    if search.trace is None:
        return None
    best = keys.decode_value(_best_key(search))
    return rows_of(search.trace, search.evaluations, best, search.settings.pop_size)


def fields_of(search: Search) -> Fields:
    """Each reads the search as it is when the field is wanted."""

    def verdict() -> dict[str, Any]:
        success, message = _verdict(search, _best(search))
        return {"message": message, "success": success}

    def best_value() -> dict[str, Any]:
        return {"fun": keys.decode_value(_best_key(search))}

    def best_point() -> dict[str, Any]:
        best = _best(search)
        has_one = best.key != keys.UNEVALUATED
        return {"x": best.point.copy() if has_one else np.full(settings.dim, np.nan)}

    def params() -> dict[str, Any]:
        best = _best(search)
        has_one = best.key != keys.UNEVALUATED
        return {"params": variables.params_of(best.point) if variables and has_one else {}}

    def population() -> dict[str, Any]:
        points, coded = members(search)
        return {"population": points, "population_energies": decode(coded)}

    settings, variables = search.settings, search.settings.variables
    fields: dict[str, Callable[[], dict[str, Any]]] = {
        "message": verdict,
        "success": verdict,
        "fun": best_value,
        "x": best_point,
        "nit": lambda: {"nit": search.state.generation},
        "nfev": lambda: {"nfev": search.evaluations},
        "nfail": lambda: {"nfail": search.failures},
        "seed": lambda: {"seed": settings.seed},
        "population": population,
        "population_energies": population,
        "history": lambda: {"history": _history(search)},
    }
    if variables is not None and variables.names:
        fields["params"] = params
    if search.trace is not None:
        fields["trace"] = lambda: {"trace": as_columns(np.asarray(trace_rows(search)))}
    if search.notes.reports_violations:
        fields["maxcv"] = lambda: {"maxcv": _best(search).largest_violation}
    return fields


def result_of(search: Search) -> OptimizeResult:
    return whole_result(fields_of(search))
