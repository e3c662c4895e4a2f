"""Sharing a budget among several searches, by what each contributes."""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.structs import Floats, Saved, Struct, floats, struct

_FAIR_SHARE = 0.12  # of the evaluations go to the search that has had the fewest
_IDLE_COST = 5
_AFTER_NO_GAIN = 0.5


@struct
class Turns(Struct):
    search: Saved[int]  # whose turn it is
    is_on_merit: Saved[bool]
    rates: Saved[Floats]  # each one's expected gain for an evaluation
    spent: Saved[Floats]
    all_spent: Saved[float]
    fairly_spent: Saved[float]


def new_turns(searches: int) -> Turns:
    return Turns(rates=floats(searches) + math.inf, spent=floats(searches))


@inline
def _best_rate(own: Turns, count: int, but: int) -> float:
    best = 0.0
    for search in range(count):
        if search != but and own.rates[search] > best:
            best = own.rates[search]
    return best


@inline
def rate_after(own: Turns, count: int, gain: float, evaluations: int, needs_luck: bool) -> float:
    """A turn without a gain costs the lead at once, unless the search gains only now and then."""
    if 0.0 < gain < math.inf:
        return gain / evaluations
    rate, runner_up = own.rates[own.search], _best_rate(own, count, own.search)
    if runner_up > 0.0 and not needs_luck:
        rate = min(rate, runner_up)
    return _AFTER_NO_GAIN * rate if rate < math.inf else 0.0


@kernel
def end_turn(own: Turns, rate: float, evaluations: int, is_idle: bool) -> None:
    """An idle search has converged, and is tried again less often."""
    own.rates[own.search] = rate
    own.spent[own.search] += evaluations * (_IDLE_COST if is_idle else 1)
    own.all_spent += evaluations
    own.fairly_spent += 0 if own.is_on_merit else evaluations


@kernel
def choose_next(own: Turns, count: int, negligible: float) -> None:
    """Among equal rates, or if all are negligible, the one that has had the fewest evaluations."""
    best = _best_rate(own, count, -1)
    best = best if best > negligible else 0.0
    own.is_on_merit = best == math.inf or own.fairly_spent >= _FAIR_SHARE * own.all_spent
    fewest = math.inf
    for search in range(count):
        if own.spent[search] < fewest and not (own.is_on_merit and own.rates[search] < best):
            own.search, fewest = search, own.spent[search]
