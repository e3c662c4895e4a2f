"""The result of a search, at any moment."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult

from fastde._search.search import TIME_SPENT, Search, decode
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings
from fastde_kernels.state import keys
from fastde_kernels.state.run import BUDGET_SPENT, COLLAPSED, TARGET_REACHED

_ENDINGS = {
    TARGET_REACHED: "The target value was reached.",
    COLLAPSED: "The population converged to within xtol.",
    BUDGET_SPENT: "The evaluation budget, max_evals, was used up.",
}


def as_evaluated(points: Array, settings: Settings) -> Array:
    """Round the integer variables, in place."""
    if len(integers := settings.integers):
        highest = np.floor(settings.box[integers, 1])
        points[:, integers] = np.minimum(np.floor(points[:, integers] + 0.5), highest)
    return points


def marked_keys(search: Search) -> NDArray[np.int64]:
    """The best key at each mark. Marks after the last improvement hold the present best."""
    record = search.state.record
    marked = record.marked_keys.copy()
    marked[record.marks_passed :] = record.key
    return marked


def members(search: Search) -> tuple[Array, NDArray[np.int64]]:
    """The evaluated members as the objective saw them, and their keys; the best first."""
    state, settings = search.state, search.settings
    if state.step:
        rows, coded = state.population.rows, state.population.keys
        order = state.population.order[: state.population.size]
        order = order[coded[order] != keys.UNEVALUATED]
    else:
        rows, coded = state.batch.trials, state.batch.keys
        order = np.argsort(coded[: state.batch.recorded], kind="stable")
    points, coded = as_evaluated(rows[order, : settings.dim], settings), coded[order]
    if len(coded):  # the best point leads, even where it is no member, as after a local search
        best = state.record.point[: settings.dim]
        same = np.flatnonzero(coded == state.record.key)
        same = same[(points[same] == best).all(1)]
        place = same[0] if len(same) else len(coded) - 1
        points[1 : place + 1], coded[1 : place + 1] = points[:place], coded[:place]
        points[0], coded[0] = best, state.record.key
    return points, coded


def _verdict(search: Search) -> tuple[bool, str]:
    key, status = search.state.record.key, search.state.status
    message = _ENDINGS.get(status) or search.notes.stopped_by or "Not finished."
    if key == keys.UNEVALUATED:
        return False, f"{message} Nothing was evaluated."
    if key >= keys.INFEASIBLE:
        return False, f"{message} No feasible point was found: see maxcv."
    if key >= keys.INFINITY:
        return False, f"{message} No finite value was seen."
    if key == keys.MINUS_INFINITY:
        return False, f"{message} The objective returned -inf."
    return status in _ENDINGS or message == TIME_SPENT, message


def result_of(search: Search) -> OptimizeResult:
    state, record, dim = search.state, search.state.record, search.settings.dim
    passed = record.marks.searchsorted(record.nfev)
    history = np.empty((passed + 1, 2))
    history[:-1, 0], history[-1, 0] = record.marks[:passed], record.nfev
    history[:, 1] = decode(np.append(marked_keys(search)[:passed], record.key))
    population, coded = members(search)
    success, message = _verdict(search)
    result = OptimizeResult(
        message=message,
        success=success,
        fun=float(history[-1, 1]),
        x=record.point[:dim].copy() if state.used else np.full(dim, np.nan),
        nit=state.generation,
        nfev=record.nfev,
        seed=search.settings.seed,
        population=population,
        population_energies=decode(coded),
        history=history if record.nfev else history[:0],
    )
    if search.notes.reports_violations:
        result.maxcv = record.largest_violation
    return result
