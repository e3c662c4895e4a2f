"""Checks of single arguments, with errors that name the argument and the rule."""

import difflib
import importlib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

LARGEST_COUNT = 2**62
LARGEST_DIM = 10**7
LARGEST_BUILT_IN_DIM = 10**5  # of a generated CEC problem, whose tables take 4 kB a variable


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | numbers.Real) and not isinstance(value, bool)


def whole_number(name: str, value: Any, smallest: int, largest: float = math.inf) -> int:
    """An int, or a float such as 1e4 that is one."""
    if not is_number(value):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not (smallest <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number of at least {smallest}, not {value!r}")
    if value > largest:
        raise ValueError(f"{name}={int(value):,} is above the limit of {largest:,}")
    return int(value)


def real_number(name: str, value: Any, smallest: float = -math.inf) -> float:
    if not is_number(value):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not value >= smallest:
        rule = "a number" if smallest == -math.inf else f"at least {smallest:g}"
        raise ValueError(f"{name} must be {rule}, not {value!r}")
    return float(value)


def true_or_false(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def unknown_name(kind: str, name: Any, known: Iterable[str]) -> ValueError:
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=3, cutoff=0.5)
    hint = f"; did you mean {' or '.join(map(repr, nearest))}?" if nearest else "."
    return ValueError(f"unknown {kind} {name!r}{hint} Choose from: {', '.join(choices) or 'none'}")


def import_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(
            f"this needs {module}: install fastde's extra '{extra}' (pip install {module})"
        ) from None
