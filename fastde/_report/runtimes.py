"""How many evaluations the runs take to reach an error."""

import math
from typing import NamedTuple

import numpy as np

from fastde._report.samples import Samples
from fastde._settings.constraints import Array
from fastde._study.cases import Key
from fastde.problems._suites import BBOB

_TARGETS_PER_DECADE = 5


def _decades(highest: int, lowest: int) -> Array:
    return np.logspace(highest, lowest, _TARGETS_PER_DECADE * (highest - lowest) + 1)


def targets_of(samples: Samples, key: Key) -> Array:
    """COCO's on BBOB. The CEC compositions seldom get below 100, so their targets start higher."""
    if samples.study.terms[key].tolerance is not None:
        return _decades(2 if key.suite == BBOB else 4, -8)
    curves = np.vstack([samples.curves(label, key) for label in samples.present(key)])
    if not (is_finite := np.isfinite(curves)).any():
        return np.zeros(1)
    firsts = curves[np.arange(len(curves)), is_finite.argmax(1)]
    best = curves[is_finite].min()
    return np.asarray(best + (np.median(firsts[np.isfinite(firsts)]) - best) * _decades(0, -8))


def share_reached(samples: Samples, keys: list[Key], labels: list[str]) -> tuple[Array, Array]:
    """Evaluation counts, and by variant the share of (run, target) pairs reached within each.

    Each problem weighs the same. The share is NaN at a count for which no error is known.
    """
    counts = np.unique(np.concatenate([samples.study.terms[key].marks for key in keys]))
    shares = np.zeros((len(labels), len(counts)))
    is_known = np.zeros(shares.shape, bool)
    for key in keys:
        targets = np.sort(targets_of(samples, key))
        columns = np.searchsorted(samples.study.terms[key].marks, counts, "right") - 1
        for row, label in enumerate(labels):
            missed = np.searchsorted(targets, samples.curves(label, key)).mean(0) / len(targets)
            shares[row] += (1 - missed[columns]) / len(keys)
            is_known[row] |= samples.known_marks(label, key)[columns]
    return counts, np.where(is_known, shares, np.nan)


class RunningTime(NamedTuple):
    expected: float  # all the runs' evaluations until the target, over the successes
    successes: int
    runs: int


def running_time(samples: Samples, label: str, key: Key, target: float) -> RunningTime:
    """A run counts as reaching the target at the next mark, unless its exact count is known."""
    terms, runs = samples.study.terms[key], samples.runs[label, key]
    has_reached = samples.curves(label, key) <= target
    spent = np.array([run.solved_at or run.nfev or terms.max_evals for run in runs])
    at_mark = np.array(terms.marks)[has_reached.argmax(1)]
    is_success = has_reached[:, -1]
    total = np.where(is_success, np.minimum(at_mark, spent), spent).sum()
    successes = int(is_success.sum())
    return RunningTime(total / successes if successes else math.inf, successes, len(runs))
