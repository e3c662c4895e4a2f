"""The tables of success rates and expected running times."""

from collections.abc import Iterator

import numpy as np

from fastde._report.cells import ABSENT, Strong, Table
from fastde._report.runtimes import running_time
from fastde._report.samples import Group, Samples, function_name
from fastde._study.cases import Key
from fastde.problems._suites import SOLVED

_TARGETS = (1e2, 1.0, 1e-2, 1e-4, 1e-6, SOLVED)
_METHOD = (
    "The evaluations of all runs until they reach the target or end, over the number that reach "
    "it; in brackets, how many of the runs do. A row is left out if none does."
)


def _with_optimum(samples: Samples, keys: list[Key]) -> list[Key]:
    return [key for key in keys if samples.study.terms[key].optimum is not None]


def success_rates(samples: Samples) -> Iterator[Table]:
    if not (keys := _with_optimum(samples, samples.shared(samples.keys))):
        return
    rows = []
    for label in samples.labels:
        rates = [(samples.errors(label, key)[:, None] <= _TARGETS).mean(0) for key in keys]
        rows.append([samples.name(label), *(f"{100 * x:.1f} %" for x in np.mean(rates, axis=0))])
    note = f"The share of the runs that end at or below each error, over {len(keys)} problems."
    yield Table("Success rates", note, ["Variant", *(f"{each:g}" for each in _TARGETS)], rows)


def _time_cells(samples: Samples, key: Key, target: float) -> list[str]:
    times = {label: running_time(samples, label, key, target) for label in samples.present(key)}
    if not any(each.successes for each in times.values()):
        return []
    least, cells = (
        min(each.expected for each in times.values()),
        dict.fromkeys(samples.labels, ABSENT),
    )
    for label, (expected, successes, runs) in times.items():
        text = f"{expected:,.0f} ({successes}/{runs})"
        cells[label] = Strong(text) if expected == least and len(times) > 1 else text
    return list(cells.values())


def running_times(samples: Samples, group: Group) -> Iterator[Table]:
    keys, names = _with_optimum(samples, group.keys), [*map(samples.name, samples.labels)]
    final, earlier = [], []
    for key in keys:
        if cells := _time_cells(samples, key, SOLVED):
            final.append([function_name(key), *cells])
        for target in _TARGETS[:-1]:
            if cells := _time_cells(samples, key, target):
                earlier.append([function_name(key), f"{target:g}", *cells])
    if final:
        title = f"Expected running time to an error of {SOLVED:g}: {group.title}"
        yield Table(title, _METHOD, ["Function", *names], final)
    if earlier:
        title = f"Expected running time to larger errors: {group.title}"
        note = f"{_METHOD} These are upper limits, since only some points of a curve are stored."
        yield Table(title, note, ["Function", "Target", *names], earlier, is_detail=True)
