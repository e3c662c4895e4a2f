"""Which variant is best, at the end and on the way."""

import math
from typing import Any

import numpy as np
from scipy import stats

from fastde._report import statistics
from fastde._report.samples import Samples, as_worst
from fastde._settings.constraints import Array
from fastde._study.cases import Key
from fastde.problems._suites import SUITES


def ranking_rows(samples: Samples) -> list[dict[str, Any]]:
    if not (shared := samples.shared(samples.keys)):
        return []
    ranks, _, p_values = statistics.friedman(samples.means(shared))
    return [
        {
            "variant": label,
            "mean_rank": float(rank),
            "p_value": None if math.isnan(p_value) else float(p_value),
            "problems": len(shared),
            "failed": samples.failed[label],
            "is_imported": samples.is_imported(label),
        }
        for label, rank, p_value in zip(samples.labels, ranks, p_values, strict=True)
    ]


def ranks_on_the_way(samples: Samples, keys: list[Key], labels: list[str]) -> tuple[Array, Array]:
    """The suite's checkpoints as shares of the budget, and by variant the mean rank at each."""
    means, rules = [], SUITES.get(keys[0].suite, SUITES["classic"])
    for key in keys:
        terms = samples.study.terms[key]
        spent = np.array(rules.marks(key.dim, terms.max_evals))
        columns = np.searchsorted(terms.marks, spent, "right") - 1
        with np.errstate(all="ignore"):
            means.append([samples.curves(label, key)[:, columns].mean(0) for label in labels])
    ranks = stats.rankdata(statistics.resolved(as_worst(np.array(means))), axis=1)
    return spent / terms.max_evals, ranks.mean(0)
