"""From an experiment and the user's choices to the sweeps that it needs."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from fastde._papers.experiments.design import Column, Comparison, Experiment
from fastde._settings.checks import unknown_name, whole_number
from fastde._study.cases import Case, suite_cases, with_box
from fastde._study.contenders import Contender, read_contender
from fastde._study.sweeping import Request
from fastde.problems._cec import Folder
from fastde.problems._suites import rules_of

_SEED = 0
_MOST_RUNS = 10_000


class Choices(NamedTuple):
    """None stands for the paper's own."""

    dims: Sequence[int] | None = None
    runs: int | None = None
    functions: Sequence[int | str] | None = None
    columns: Sequence[str] | None = None
    data_dir: Folder = None


@dataclasses.dataclass(frozen=True)
class Part:
    """A comparison, cut down to what was chosen."""

    comparison: Comparison
    cases: list[Case]
    runs: int
    is_whole: bool  # it has all the paper's columns and functions, so its statistics compare

    @property
    def title(self) -> str:
        return f"{self.comparison.title}, D = {self.comparison.dim}"


def contender_of(column: Column) -> Contender:
    """Its label is the one that any sweep would give it, so that experiments share their runs."""
    return read_contender(column.entry)


def _plain(heading: str) -> str:
    """A shell drops the backslash of DE\\FCr."""
    return heading.lower().replace("\\", "").strip()


def _check_columns(experiment: Experiment, wanted: Sequence[str]) -> None:
    headings = {column.heading: 0 for each in experiment.comparisons for column in each.columns}
    for name in wanted:
        if _plain(name) not in map(_plain, headings):
            raise unknown_name(f"column of {experiment.name}", name, headings)


def check_dims(name: str, dims: Sequence[int] | None, offered: Sequence[int]) -> None:
    for dim in set(dims or ()) - set(offered):
        listed = ", ".join(map(str, sorted(set(offered))))
        raise ValueError(f"{name} has no table at D = {dim}, only at D = {listed}")


def _chosen_comparisons(experiment: Experiment, dims: Sequence[int] | None) -> list[Comparison]:
    check_dims(experiment.name, dims, [each.dim for each in experiment.comparisons])
    return [each for each in experiment.comparisons if not dims or each.dim in dims]


def _chosen_functions(
    experiment: Experiment, wanted: Sequence[int | str] | None
) -> list[int | str]:
    rules = rules_of(experiment.suite)
    offered = list(experiment.functions or rules.functions)
    chosen = [*map(rules.identify, wanted or offered)]
    for function in [each for each in chosen if each not in offered]:
        listed = ", ".join(map(str, offered))
        raise ValueError(f"{experiment.name} has no function {function}, only {listed}")
    return [each for each in offered if each in chosen]


def _cases(experiment: Experiment, dim: int, choices: Choices) -> list[Case]:
    functions = _chosen_functions(experiment, choices.functions)
    cases = suite_cases(experiment.suite, dim, functions, 0, experiment.max_evals, choices.data_dir)
    boxes = {key: [(-half, half)] * dim for key, half in experiment.half_widths.items()}
    return [
        with_box(case, boxes[function]) if function in boxes else case
        for function, case in zip(functions, cases, strict=True)
    ]


def parts_of(experiment: Experiment, choices: Choices) -> list[Part]:
    runs = experiment.runs if choices.runs is None else choices.runs
    runs = whole_number("runs", runs, 1, _MOST_RUNS)
    _check_columns(experiment, choices.columns or ())
    wanted, parts = [*map(_plain, choices.columns or ())], []
    all_functions = _chosen_functions(experiment, None)
    for comparison in _chosen_comparisons(experiment, choices.dims):
        first, *others = comparison.columns
        kept = [each for each in others if not wanted or _plain(each.heading) in wanted]
        if wanted and not kept and _plain(first.heading) not in wanted:
            continue
        cases = _cases(experiment, comparison.dim, choices)
        is_whole = kept == others and len(cases) == len(all_functions)
        parts.append(Part(comparison._replace(columns=[first, *kept]), cases, runs, is_whole))
    return parts


def requests_for(parts: Sequence[Part]) -> list[Request]:
    """One for each dimension, since a column's population may differ between them."""
    requests = []
    for dim in dict.fromkeys(part.comparison.dim for part in parts):
        same = [part for part in parts if part.comparison.dim == dim]
        columns = [each for part in same for each in part.comparison.columns if each.entry]
        contenders = {each.label: each for each in map(contender_of, columns)}
        cases, runs = same[0].cases, same[0].runs
        requests.append(Request(_SEED, [*contenders.values()], cases, runs, has_traces=False))
    return requests
