"""A study's finished runs, arranged for comparison."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fastde._report import statistics
from fastde._settings.checks import unknown_name
from fastde._settings.constraints import Array
from fastde._study.cases import Key
from fastde._study.jobs import Outcome
from fastde._study.store import Study


class Group(NamedTuple):
    """The problems of one suite at one dimension."""

    suite: str
    dim: int
    title: str
    keys: list[Key]


def function_name(key: Key) -> str:
    return f"F{key.function}" if isinstance(key.function, int) else key.function


def as_worst(errors: Array) -> Array:
    return np.where(np.isnan(errors), np.inf, errors)


class Samples:
    """`labels` go from the best ranked to the worst. The others are tested against `reference`."""

    def __init__(self, study: Study, reference: str | None = None) -> None:
        self.study = study
        self.runs: dict[tuple[str, Key], list[Outcome]] = defaultdict(list)
        for (label, key, _), outcome in sorted(study.outcomes.items()):
            if outcome.failure is None:
                self.runs[label, key].append(outcome)
        self.runs = dict(self.runs)
        self.labels = [
            label for label in study.contenders if any(label == run[0] for run in self.runs)
        ]
        self.keys = sorted({key for _, key in self.runs})
        if shared := self.shared(self.keys):
            ranks = statistics.friedman(self.means(shared)).ranks
            self.labels = [self.labels[k] for k in np.argsort(ranks, kind="stable")]
        if reference is not None and reference not in self.labels:
            raise unknown_name("label", reference, self.labels)
        self.reference = reference or next(iter(self.labels), "")

    def errors(self, label: str, key: Key) -> Array:
        """Empty where no run has finished. NaN counts as inf."""
        return as_worst(np.array([run.error for run in self.runs.get((label, key), ())], float))

    def shared(self, keys: list[Key], labels: list[str] | None = None) -> list[Key]:
        """Those problems on which each of the variants has a run."""
        return [
            key for key in keys if all((label, key) in self.runs for label in labels or self.labels)
        ]

    def means(self, keys: list[Key], labels: list[str] | None = None) -> Array:
        with np.errstate(all="ignore"):
            means = [
                [self.errors(label, key).mean() for label in labels or self.labels] for key in keys
            ]
        return as_worst(np.array(means))

    def suite_title(self, keys: list[Key]) -> str:
        suite = keys[0].suite
        title = f"CEC {suite[3:]}" if suite.startswith("cec") else suite
        generated = sorted({self.study.terms[key].instance for key in keys} - {0})
        return title + (
            f" (generated instance {', '.join(map(str, generated))})" if generated else ""
        )

    def groups(self) -> list[Group]:
        members = defaultdict(list)
        for key in self.keys:
            members[key.suite, key.dim].append(key)
        return [
            Group(suite, dim, f"{self.suite_title(keys)}, D = {dim}", keys)
            for (suite, dim), keys in sorted(members.items())
        ]
