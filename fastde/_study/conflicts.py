"""Refusing to mix runs that were made under different settings, or on different problems."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from fastde._objectives.dispatch import choose_objective
from fastde._objectives.recognition import disagreement
from fastde._search.witnesses import Witness
from fastde._study.cases import Case, Key
from fastde._study.contenders import FUNCTION, IMPORTED, Contender, read_contender
from fastde._study.store import Study
from fastde._workers.errors import text_of
from fastde.problems._suites import BBOB

_MOST_WITNESSES = 3
_ATTEMPTS = 3  # a simulator may fail now and then


def _settings(contender: Contender) -> dict[str, Any]:
    """Read again, so that an option which is newer than the file gets its default."""
    fields = {"variant": contender.variant, "pop_size": contender.pop_size}
    if contender.variant in (FUNCTION, IMPORTED):
        return fields
    return read_contender(fields | {"options": contender.options}).options | fields


def conflicts(
    study: Study, seed: int, contenders: Sequence[Contender], cases: Sequence[Case]
) -> Iterator[str]:
    """Of the settings. No objective is called."""
    if study.seed not in (None, seed):
        yield f"its seed is {study.seed}, not {seed}"
    for contender in contenders:
        if stored := study.contenders.get(contender.label):
            was, now = _settings(stored), _settings(contender)
            for name in ("variant", *was):
                if was[name] != now.get(name):
                    change = f"{name}={was[name]!r}, not {now.get(name)!r}"
                    yield f"its {contender.label!r} has {change} (another label would keep both)"
    for case in cases:
        if (terms := study.terms.get(case.terms.key)) is None:
            continue
        for name in ("instance", "max_evals", "optimum"):
            if (was := getattr(terms, name)) != (now := getattr(case.terms, name)):
                yield f"its {terms.name} has {name}={was}, not {now}"
        if terms.domain != case.terms.domain:
            yield f"its {terms.name} has other bounds, integers or constraints"


def stored_witnesses(study: Study) -> dict[Key, list[Witness]]:
    """Format 1 has none, so there the best points of some runs with different values stand in."""
    by_value: dict[Key, dict[float, Witness]] = {}
    for (_, key, _), outcome in study.outcomes.items():
        value, x = outcome.value, outcome.x
        if x is None or not len(x) or key.suite == BBOB:  # an imported run has no point
            continue
        if value is not None and math.isfinite(value):
            by_value.setdefault(key, {})[value] = Witness(x, value, None, is_chosen=True)
    # The worst tell most: a minimum of exactly 0 is common to many functions.
    worst = {
        key: [found[value] for value in sorted(found)[-_MOST_WITNESSES:]]
        for key, found in by_value.items()
    }
    return worst | study.witnesses


def difference_at(case: Case, witnesses: Sequence[Witness]) -> str | None:
    objective = choose_objective(case.func, case.args, case.domain, case.batch, 1)
    return disagreement(witnesses, objective.values_at, case.constraints)


def other_problem(case: Case, witnesses: Sequence[Witness]) -> str | None:
    """Why the stored runs are not of this problem, if they are not."""
    for _ in range(_ATTEMPTS):
        try:
            difference = difference_at(case, witnesses)
        except (Exception, SystemExit) as error:
            reason = cannot_tell(case, error)
        else:
            return difference and f"its {case.terms.name} is another objective: {difference}"
    return reason


def cannot_tell(case: Case, error: BaseException) -> str:
    return (
        f"its {case.terms.name} gave a value at a point where this objective fails "
        f"({type(error).__name__}: {text_of(error)})"
    )


def refusal(name: str, conflict: str, is_untouched: bool = True) -> ValueError:
    state = "It was left as it is" if is_untouched else "No run of that problem was added"
    return ValueError(
        f"{name} holds a study with other settings: {conflict}. {state}; use another file"
    )
