"""The table of variants."""

import functools
import importlib
from typing import Any, NamedTuple

from fastde._checks import unknown_name
from fastde_kernels.variants.algorithm import Algorithm


class Variant(NamedTuple):
    where: str  # "module:name" of its Algorithm, imported only when used
    summary: str


def _row(module: str, summary: str, name: str = "ALGORITHM") -> Variant:
    return Variant(f"fastde_kernels.variants.{module}:{name}", summary)


TABLE = {
    "lshade-epsin": _row("lshade_epsin", "L-SHADE with sinusoidal F and a Gaussian walk (2016)"),
    "de": _row("de", "classic DE: rand, best and current-to strategies (1997)"),
    "lshade": _row("lshade", "SHADE with a linearly shrinking population (2014)"),
}


def variants() -> list[str]:
    """The names that `variant=` accepts."""
    return list(TABLE)


def variant_name(given: Any) -> str:
    if not isinstance(given, str):
        raise TypeError(f"variant must be a name such as 'lshade-epsin', not {given!r}")
    if given.lower() not in TABLE:
        raise unknown_name("variant", given, TABLE)
    return given.lower()


@functools.cache
def algorithm_of(name: str) -> Algorithm:
    module, _, attribute = TABLE[name].where.partition(":")
    algorithm: Algorithm = getattr(importlib.import_module(module), attribute)
    return algorithm
