"""A study's results, in memory."""

import json
import os
from typing import Any

import numpy as np

from fastde._study.opening import open_store
from fastde._study.store import Study


class Results:
    """What `sweep` and `load_results` return: the whole study as it stood."""

    def __init__(self, study: Study) -> None:
        self._study = study

    def rows(self, *, details: bool = False) -> list[dict[str, Any]]:
        """A dict per run, in an order that does not depend on how the study was run.

        The keys are `variant` (the label), `suite`, `function`, `dim`, `instance` (0: official),
        `problem` (its full name), `run` (from 0), `seed`, `error`, `value`, `nfev`, `seconds` and
        `failure`. A run that failed has its message in `failure`, and None for the numbers.
        Where the optimum is unknown, the error is the value.

        `details` adds `x`, `curve` (rows of evaluations and error), `max_evals`, `solved_at`,
        `violation`, `pop_size` and `environment` (library versions and processor).
        """
        rows, study = [], self._study
        for label, key, run in sorted(study.outcomes):
            outcome, terms = study.outcomes[label, key, run], study.terms[key]
            row = {"variant": label, **key._asdict(), "instance": terms.instance}
            row |= {"problem": terms.name, "run": run}
            for name in ("seed", "error", "value", "nfev", "seconds", "failure"):
                row[name] = getattr(outcome, name)
            if details:
                curve = outcome.curve
                row |= {
                    "x": None if outcome.x is None else outcome.x.copy(),
                    "curve": None if curve is None else np.column_stack([terms.marks, curve]),
                    "max_evals": terms.max_evals,
                    "solved_at": outcome.solved_at,
                    "violation": outcome.violation,
                    "pop_size": outcome.pop_size,
                    "environment": json.loads(outcome.environment),
                }
            rows.append(row)
        return rows

    @property
    def missing(self) -> int:
        """How many planned runs have not been made."""
        return sum(self._study.planned.values()) - len(self._study.outcomes)

    @property
    def failed(self) -> int:
        """How many runs raised or killed their worker. The same sweep tries them again."""
        return sum(outcome.failure is not None for outcome in self._study.outcomes.values())

    def __repr__(self) -> str:
        study = self._study
        return (
            f"<Results: {len(study.contenders)} variants, {len(study.terms)} problems, "
            f"{len(study.outcomes)} runs; {self.failed} failed, {self.missing} missing>"
        )


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read the file of a sweep, which may still be running."""
    with open_store(path, create=False) as store, store.transaction(writes=False):
        study = store.read()
    if study.seed is None:
        raise ValueError(f"{os.fspath(path)} is empty, and not a fastde study")
    return Results(study)
