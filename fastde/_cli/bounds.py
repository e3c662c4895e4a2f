"""Reading --bounds."""

import functools
import re
from collections.abc import Callable
from typing import Any

from fastde._settings.checks import LARGEST_DIM
from fastde._settings.variables import Choice, Integer, Real
from fastde._study.contenders import read_value

HELP = (
    "one for all variables, or one for each: LOW:HIGH, log:LOW:HIGH, int:LOW:HIGH, "
    "logint:LOW:HIGH or choice:A:B:C. With NAME= before each, your function gets a dict"
)
_BETWEEN = r"\s*[,;]\s*|(?<=\d)\s+(?=\S+:)"
_KINDS: dict[str, Callable[..., Any]] = {
    "log": functools.partial(Real, log=True),
    "int": Integer,
    "logint": functools.partial(Integer, log=True),
}


def _variable(text: str) -> Any:
    words = [word.strip() for word in text.split(":")]
    kind = words[0].lower()
    if kind == "choice" and all(words):
        return Choice([read_value(word) for word in words[1:]])
    try:
        low, high = map(float, words[1:] if kind in _KINDS else words)
    except ValueError:
        raise ValueError(
            "--bounds must be LOW:HIGH or LOW:HIGH,LOW:HIGH,..., where a pair may follow log:, "
            f"int: or logint:, or give way to choice:A:B:C, not {text!r}"
        ) from None
    return _KINDS[kind](low, high) if kind in _KINDS else (low, high)


def _named(parts: list[str]) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for part in parts:
        name, equals, text = (piece.strip() for piece in part.partition("="))
        if not (name and equals):
            raise ValueError(f"--bounds must name all variables or none, and {part!r} has no name")
        if name in variables:
            raise ValueError(f"--bounds has the name {name!r} twice")
        variables[name] = _variable(text)
    return variables


def read_box(words: list[str] | None, dim: int | None) -> list[Any] | dict[str, Any]:
    if words is None:
        raise ValueError("your own function needs bounds, such as --bounds=-5:5")
    parts = [part for word in words for part in re.split(_BETWEEN, word.strip(", "))]
    has_names = any("=" in part.partition(":")[0] for part in parts)
    variables = _named(parts) if has_names else [*map(_variable, parts)]
    if dim is not None and not 1 <= dim <= LARGEST_DIM:
        raise ValueError(f"the dimension must be at least 1 and at most {LARGEST_DIM:,}, not {dim}")
    if isinstance(variables, list) and len(variables) == 1:
        if dim is None:
            raise ValueError(
                "--bounds has one entry, for all variables, so it needs the dimension too"
            )
        return variables * dim
    if dim not in (None, len(variables)):
        raise ValueError(f"--bounds has {len(variables)} pairs, but the dimension is {dim}")
    return variables
