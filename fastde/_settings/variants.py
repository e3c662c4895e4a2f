"""The table of variants."""

import functools
import importlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from fastde._settings.checks import unknown_name
from fastde_kernels.variants.algorithm import Algorithm


class Variant(NamedTuple):
    where: str  # "module:name" of its Algorithm, imported only when used
    summary: str


def _row(module: str, summary: str, name: str = "ALGORITHM") -> Variant:
    return Variant(f"fastde_kernels.variants.{module}:{name}", summary)


TABLE = {
    "lshade-epsin": _row("lshade_epsin", "L-SHADE with sinusoidal F and a Gaussian walk (2016)"),
    "fitness-f": _row("fitness_f", "rand/1 with F computed from the members' values (2020)"),
    "de-fcr1": _row("de_fcr", "no F and no CR: two attractions on one member (2023)", "FCR1"),
    "de-fcr2": _row("de_fcr", "no F and no CR: one scaled difference (2023)", "FCR2"),
    "de-fcr3": _row("de_fcr", "no F and no CR: two scaled differences (2023)", "FCR3"),
    "deggde": _row("deggde", "guided by the elites of population and archive (2023)"),
    "rusde": _row("rusde", "jDE that learns from members whose rank rose (2021)"),
    "de": _row("de", "classic DE: rand, best and current-to strategies (1997)"),
    "jde": _row("jde", "each member carries its own F and CR (2006)"),
    "jade": _row("jade", "current-to-pbest/1 with an archive and adaptive means (2009)"),
    "shade": _row("shade", "JADE with a memory of successful F and CR (2013)"),
    "lshade": _row("lshade", "SHADE with a linearly shrinking population (2014)"),
    "sade": _row("sade", "four strategies, dealt out by their recent success (2009)"),
    "code": _row("code", "three trials per member, from fixed pools (2011)"),
    "epsde": _row("epsde", "an ensemble of strategies and parameters (2011)"),
    "sinde": _row("sinde", "F and CR follow growing sine waves (2015)"),
    "dynnp-jde": _row("jde", "jDE whose population halves three times (2008)", "DYNNP_JDE"),
    "rank-jde": _row("jde", "jDE that prefers good members as parents (2013)", "RANK_JDE"),
    "sps-jde": _row("sps_jde", "jDE whose stuck members borrow successful parents (2015)"),
    "jde-eig": _row("jde_eig", "jDE with crossover along the principal axes (2015)"),
    "esder-nr": _row("lshade_epsin", "LSHADE-EpSin with niche-based reduction (2018)", "ESDER_NR"),
    "sede": _row("sede", "three strategies, the greedy one more often as the run goes on (2020)"),
    "denso": _row("denso", "a stuck member is replaced by a point from its past (2021)"),
    "lshade-cnepsin": _row("lshade_cnepsin", "LSHADE-EpSin with crossover along local axes (2017)"),
    "jso": _row("jso", "L-SHADE with staged limits on F and CR (2017)"),
    "lsrtde": _row("lsrtde", "F follows the success rate; winner of CEC 2024"),
    "rde26": _row("rde26", "L-SRTDE with a fitness-ordered branch; winner of CEC 2026"),
    "shade-ils": _row(
        "shade_ils", "SHADE and local searches in turn; large-scale winner of CEC 2018"
    ),
    "auto": _row("auto", "fastde's own: two kinds of DE, a local search and restarts"),
}
LARGE_AUTO = "auto, for many variables"  # the name of an algorithm, and of no variant
_ALGORITHMS = {LARGE_AUTO: _row("auto_large", "")}
# Options that came with a changed rule. Work stored without one goes on under this value.
_FORMER_RULES: dict[str, dict[str, Any]] = {
    "lshade-epsin": {"walk": "text"},
    "auto": {"large_scale": False},
}


def former_rules(variant: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Of those options, the ones that are not given."""
    rules = _FORMER_RULES.get(variant, {})
    return {name: value for name, value in rules.items() if name not in (given or ())}


def variants() -> list[str]:
    """The names that `variant=` accepts."""
    return list(TABLE)


def variant_name(given: Any) -> str:
    if not isinstance(given, str):
        raise TypeError(f"variant must be a name such as 'lshade-epsin', not {given!r}")
    if given.partition("[")[0].lower() in TABLE and "[" in given:
        raise ValueError(f"variant takes only a name here, not {given!r}: put the rest in options=")
    if given.lower() not in TABLE:
        raise unknown_name("variant", given, TABLE)
    return given.lower()


@functools.cache
def algorithm_of(name: str) -> Algorithm:
    module, _, attribute = (TABLE | _ALGORITHMS)[name].where.partition(":")
    algorithm: Algorithm = getattr(importlib.import_module(module), attribute)
    return algorithm
