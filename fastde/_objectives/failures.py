"""What becomes of an evaluation that fails."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from fastde._settings.checks import real_number
from fastde._settings.constraints import Array
from fastde._settings.variables import Variables

MOST_FAILURES_AT_FIRST = 100
_NOTE = "fastde called the objective"
_MOST_SHOWN = 100


class Policy(NamedTuple):
    skips: bool = False
    timeout: float = math.inf


def read_policy(on_error: Any, eval_timeout: Any) -> Policy:
    if not isinstance(on_error, str) or on_error not in ("raise", "skip"):
        raise ValueError(f"on_error must be 'raise' or 'skip', not {on_error!r}")
    timeout = math.inf if eval_timeout is None else real_number("eval_timeout", eval_timeout, 0)
    if not timeout:
        raise ValueError("eval_timeout must be above 0 seconds, or None for no limit")
    return Policy(on_error == "skip", timeout)


def _shown(x: Array, variables: Variables | None) -> str:
    if variables is not None and variables.names:
        return repr(variables.params_of(x))
    more = ", ..." if len(x) > _MOST_SHOWN else ""
    return f"x = [{', '.join(map(repr, x[:_MOST_SHOWN].tolist()))}{more}]"


def add_note(error: Any, note: str, in_place_of: str | tuple[()] = ()) -> None:
    """As Python does from 3.11 on. Earlier notes that begin with `in_place_of` go."""
    earlier = getattr(error, "__notes__", ())
    error.__notes__ = [*(each for each in earlier if not each.startswith(in_place_of)), note]


def note_points(error: BaseException, points: Array, variables: Variables | None) -> None:
    """Say where it was raised. One exception object may be raised in many runs."""
    rows = np.atleast_2d(points)
    if not isinstance(error, Exception | SystemExit) or not len(rows):
        return
    where = "at" if len(rows) == 1 else f"on {len(rows)} points, of which the first is"
    with contextlib.suppress(Exception):  # its class may forbid attributes, or a repr may fail
        add_note(error, f"{_NOTE} {where} {_shown(rows[0], variables)}", in_place_of=_NOTE)
