"""A study's finished runs, arranged for comparison."""

import functools
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._report import statistics
from fastde._settings.checks import unknown_name
from fastde._settings.constraints import Array
from fastde._study.cases import Key
from fastde._study.contenders import IMPORTED
from fastde._study.jobs import Outcome
from fastde._study.store import Study
from fastde.problems._suites import BBOB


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
        self.failed: Counter[str] = Counter()  # runs, by label
        for (label, key, _), outcome in sorted(study.outcomes.items()):
            if outcome.failure is None:
                self.runs[label, key].append(outcome)
            else:
                self.failed[label] += 1
        self.runs = dict(self.runs)
        self.rank_sums = functools.cache(self._rank_sums)
        self.errors = functools.cache(self._errors)
        self.curves = functools.cache(self._curves)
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

    def is_imported(self, label: str) -> bool:
        return self.study.contenders[label].variant == IMPORTED

    def name(self, label: str) -> str:
        """As a reader sees it."""
        return f"{label} (imported)" if self.is_imported(label) else label

    def present(self, key: Key) -> list[str]:
        return [label for label in self.labels if (label, key) in self.runs]

    def _curves(self, label: str, key: Key) -> Array:
        """A row per run and a column per mark. An unknown error is the last known one."""
        return as_worst(
            np.fmin.accumulate(np.array([run.curve for run in self.runs[label, key]]), axis=1)
        )

    def known_marks(self, label: str, key: Key) -> NDArray[np.bool_]:
        """An imported run has errors only at the competition's checkpoints, or only at its end."""
        if not self.is_imported(label):
            return np.ones(len(self.study.terms[key].marks), bool)
        return np.asarray(~np.isnan(np.array([run.curve for run in self.runs[label, key]])).any(0))

    def with_curves(self, keys: list[Key]) -> list[str]:
        """The variants whose course is known on each of these problems."""
        return [
            label
            for label in self.labels
            if all(self.known_marks(label, key).sum() > 1 for key in keys)
        ]

    def pairs(self, label: str, keys: list[Key]) -> statistics.Pairs:
        return [(self.errors(self.reference, key), self.errors(label, key)) for key in keys]

    def _rank_sums(self, label: str) -> dict[Key, statistics.Verdict]:
        """Of the reference against this variant, on the problems that both have run."""
        keys = self.shared(self.keys, [self.reference, label])
        return dict(zip(keys, statistics.rank_sum(self.pairs(label, keys)), strict=True))

    def _errors(self, label: str, key: Key) -> Array:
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
        if suite == BBOB:
            return "BBOB"
        title = (
            f"CEC {suite[3:7]} {suite[7:].upper()}".strip() if suite.startswith("cec") else suite
        )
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
