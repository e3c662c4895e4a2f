"""Reading x0: points to start from, or an earlier result to go on from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult

from fastde._settings.box import read_x0
from fastde._settings.checks import is_number
from fastde._settings.domain import Domain
from fastde._settings.variables import Variables


class Starts(NamedTuple):
    points: NDArray[np.float64]
    values: NDArray[np.float64]  # of the first points, as far as they are known


def _number_of(option: Any, options: tuple[Any, ...], name: str) -> int:
    for is_same in (lambda each: each is option, lambda each: (each == option) is True):
        for number, each in enumerate(options):
            if is_same(each):
                return number
    raise ValueError(f"x0 has {option!r} for {name!r}, which is not one of its options")


def _row_of(params: Mapping[str, Any], variables: Variables | None) -> list[Any]:
    if variables is None or variables.names is None:
        raise ValueError("x0 can be a dict only if bounds is one")
    if params.keys() != set(variables.names):
        raise ValueError(f"x0 has the variables {list(params)}, not {list(variables.names)}")
    row = [params[name] for name in variables.names]
    for j, options in variables.choices.items():
        option = row[j].item() if isinstance(row[j], np.generic) else row[j]
        row[j] = _number_of(option, options, variables.names[j])
    return row


def _members_of(result: OptimizeResult, domain: Domain, most: Any) -> Starts:
    """Those that lie in the box, the best first. An infeasible one has inf, which is no value."""
    points, values = np.array(result.population, float), np.array(result.population_energies, float)
    if points.shape != (len(values), len(domain.box)):
        raise ValueError(
            f"x0 is a result in {points.shape[-1]} variables, but the bounds have {len(domain.box)}"
        )
    if domain.names and "params" in result:
        same = np.array_equal(_row_of(result.params, domain.variables), result.x)
        if not same or tuple(result.params) != domain.names:
            raise ValueError("x0 is a result with other variables or options, or in another order")
    is_inside = np.all((domain.box[:, 0] <= points) & (points <= domain.box[:, 1]), axis=1)
    if len(points) and not is_inside.any():
        raise ValueError("x0 is a result that has no member inside the bounds")
    order = np.lexsort((values, values == np.inf))
    order = order[is_inside[order]][: max(int(most), 1) if is_number(most) else None]
    known = values[order]
    rows = read_x0(points[order], domain.box, domain.integers, domain.names)
    return Starts(rows, known[known != np.inf])


def _by_labels(x0: Any, variables: Variables | None) -> Any:
    """A pandas Series or DataFrame as dicts. It may have further columns, as a journal does."""
    if variables is None or not variables.names or not hasattr(x0, "to_dict"):
        return x0
    rows = x0.to_dict("records") if hasattr(x0, "columns") else [x0.to_dict()]
    if not any(isinstance(label, str) for row in rows for label in row):
        return x0
    wanted = set(variables.names)
    return [{name: row[name] for name in wanted} if wanted <= row.keys() else row for row in rows]


def read_starts(x0: Any, domain: Domain, pop_size: Any) -> Starts:
    if isinstance(x0, Starts):
        return Starts(read_x0(x0.points, domain.box, domain.integers), x0.values)
    if isinstance(x0, OptimizeResult):
        if "population" in x0:
            return _members_of(x0, domain, pop_size)
        x0 = x0.x
    x0 = _by_labels(x0, domain.variables)
    if isinstance(x0, Mapping):
        x0 = [x0]
    if isinstance(x0, list | tuple):
        x0 = [_row_of(each, domain.variables) if isinstance(each, Mapping) else each for each in x0]
    return Starts(read_x0(x0, domain.box, domain.integers, domain.names), np.zeros(0))
