"""Refusing to mix runs that were made under different settings."""

import math
from collections.abc import Iterator, Sequence

from fastde._objectives.dispatch import choose_objective
from fastde._objectives.fingerprint import is_same_value
from fastde._study.cases import Case
from fastde._study.contenders import Contender, read_contender
from fastde._study.store import Study


def _is_same_objective(study: Study, case: Case) -> bool:
    """Its code has changed. Does it still give a stored value?"""
    objective = choose_objective(case.func, case.args, case.terms.key.dim, case.batch, 1)
    for (_, key, _), outcome in study.outcomes.items():
        value, x = outcome.value, outcome.x
        if key == case.terms.key and x is not None and value is not None and math.isfinite(value):
            if not is_same_value(value, objective.value_at(x)):
                return False
            if value:  # a minimum of exactly 0 is too common to tell functions apart
                break
    return True


def conflicts(
    study: Study, seed: int, contenders: Sequence[Contender], cases: Sequence[Case]
) -> Iterator[str]:
    if study.seed not in (None, seed):
        yield f"its seed is {study.seed}, not {seed}"
    for contender in contenders:
        if stored := study.contenders.get(contender.label):
            # Read again, so that an option which is newer than the file gets its default.
            was, now = (each._asdict() for each in (read_contender(stored._asdict()), contender))
            was, now = (fields.pop("options") | fields for fields in (was, now))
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
        elif terms.code != case.terms.code and not _is_same_objective(study, case):
            yield f"its {terms.name} is another objective, which gave other values"
