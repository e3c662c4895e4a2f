"""Bringing the contents of an older checkpoint to the present format."""

from typing import Any

import numpy as np

from fastde._checkpoint.container import Arrays
from fastde._settings.sizing import shape_of
from fastde._settings.variants import former_rules
from fastde_kernels.machine.structs import padded
from fastde_kernels.state.keys import MINUS_INFINITY, UNEVALUATED
from fastde_kernels.state.run import MOST_WITNESSES

_LARGEST_DIM_WITH_SAME_DEFAULT = 10_000
_NO_SCOUTS_YET = {
    f"variant.scouting.{name}": np.array(value)
    for name, value in {
        "count": 0,
        "is_on": 0,
        "deadline": 0.0,
        "earlier_key": UNEVALUATED,
        "plain_key": MINUS_INFINITY,  # the first sample is gone, so no other can be set beside it
        "ends_promise": 0,
        "ends_pay": 0,
    }.items()
}


def _had_another_default(settings: dict[str, Any]) -> bool:
    """Whether its default population counted fixed variables, or took no heed of memory."""
    box, integers = np.array(settings["bounds"], float), np.array(settings["integrality"], np.int64)
    shape = shape_of(box, integers, 0)
    return shape.searched < shape.dim or shape.dim > _LARGEST_DIM_WITH_SAME_DEFAULT


def _from_1(header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    """Format 1 has no witnesses, weights, early values, bends, scouts or count of failures."""
    width = len(arrays["state.record.point"])
    added = {
        "state.record.witnesses": np.array(0, np.int64),
        "state.record.witness_keys": np.zeros(padded(MOST_WITNESSES), np.int64),
        "state.record.witness_points": np.zeros((MOST_WITNESSES, width)),
        "state.record.most_broken": np.array(0, np.int64),
        "state.record.rejected_point": np.zeros(width),
        "state.record.nfail": np.array(0, np.int64),
        "state.population.bends": np.zeros(width),
        "state.batch.bends": np.zeros(width),
        "early.rows": np.zeros(0, np.int64),
        "early.values": np.zeros(0),
    }
    for name in ("weights", "callers_weights", "points", "values"):
        added[f"screen.{name}"] = np.zeros(0)
    if header["settings"]["variant"] == "auto":
        added |= _NO_SCOUTS_YET
    # Another solver asked for an unfinished polish's values. The record keeps its best point.
    kept = {name: array for name, array in arrays.items() if not name.startswith("polish.")}
    notes = {"began_in_format_1": True, "is_default_size": _had_another_default(header["settings"])}
    header = header | {"failures_in_a_row": 0, "last_failure": None}
    settings = header["settings"] | {"x0_values": [], "variables": None, "is_asynchronous": False}
    return header | notes | {"settings": settings}, kept | added


def _with_former_rules(header: dict[str, Any]) -> dict[str, Any]:
    settings = header["settings"]
    former = former_rules(settings["variant"], settings["options"])
    unchosen = [*header.get("unchosen_rules", ()), *former]
    settings = settings | {"options": settings["options"] | former}
    return header | {"settings": settings, "unchosen_rules": unchosen}


def migrated(header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    if header["format"] == 1:
        header, arrays = _from_1(header, arrays)
    return _with_former_rules(header), arrays
