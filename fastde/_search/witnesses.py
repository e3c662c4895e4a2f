"""The few stored points by which a run's problem is told from any other."""

from typing import NamedTuple

import numpy as np

from fastde._search.result import members
from fastde._search.search import Search, decode
from fastde._settings.constraints import Array
from fastde_kernels.state.keys import INFEASIBLE, UNEVALUATED


class Witness(NamedTuple):
    x: Array
    value: float | None  # None where x is infeasible, so that the objective was not called
    constraint_values: Array | None  # of the nonlinear ones; files of format 1 hold none
    is_chosen: bool  # for its low value, which noise may have given it


def witnesses_of(search: Search) -> list[Witness]:
    """The first two points with different finite values, the best point, and a rejected one."""
    record, dim = search.state.record, search.settings.dim
    found = [
        (record.witness_points[k, :dim], record.witness_keys[k], False)
        for k in range(record.witnesses)
    ]
    if record.key != UNEVALUATED:
        found.append((record.point[:dim], record.key, True))
    if record.most_broken:
        found.append((record.rejected_point[:dim], INFEASIBLE, False))
    if search.notes.began_in_format_1 and not record.witnesses:
        points, keys = members(search)
        found += [(points[k], keys[k], True) for k in np.flatnonzero(keys < INFEASIBLE)[-1:]]
    witnesses: dict[bytes, Witness] = {}
    for x, key, is_chosen in found:
        value = float(decode(np.array([key]))[0]) if key < INFEASIBLE else None
        witness = Witness(x.copy(), value, search.constraint_values_at(x), is_chosen)
        witnesses.setdefault(x.tobytes(), witness)
    for row, value in list(search.early_values.items())[: max(0, 2 - len(witnesses))]:
        x = search.state.batch.points[row, :dim].copy()
        witnesses[x.tobytes()] = Witness(x, value, search.constraint_values_at(x), False)
    return list(witnesses.values())
