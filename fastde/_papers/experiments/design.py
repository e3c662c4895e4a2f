"""What an experiment is made of."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

Test = Literal["rank-sum", "t-test"]
Analysis = Literal["signed-rank", "duncan", "intervals"]


class Paper(NamedTuple):
    name: str  # as in the sources of published.csv
    citation: str


class Column(NamedTuple):
    heading: str  # the paper's
    published: str  # the algorithm's name in published.csv
    entry: str | Callable[..., Any] | None  # as a sweep takes it; None for a quoted column


def built(heading: str, entry: str) -> Column:
    """A column that published.csv names by its variant and options."""
    return Column(heading, entry, entry)


def quoted(heading: str) -> Column:
    return Column(heading, heading.lower(), None)


class Comparison(NamedTuple):
    """One table of a paper. Its first column is the one that the others are tested against."""

    title: str
    dim: int
    columns: Sequence[Column]
    sources: Sequence[str] = ()  # the tables with its errors, as published.csv numbers them
    statistics: str = ""  # the table with its statistics, as statistics.csv numbers it


class Experiment(NamedTuple):
    name: str
    paper: Paper
    covers: str  # the paper's tables and figures
    question: str
    suite: str
    runs: int
    comparisons: Sequence[Comparison]
    notes: Sequence[str] = ()
    test: Test = "rank-sum"
    analyses: Sequence[Analysis] = ()
    claims_first_is_best: bool = False
    functions: Sequence[int | str] | None = None  # None: the suite's
    max_evals: int | None = None  # likewise
    half_widths: Mapping[int, float] = {}  # of the functions whose box is not the suite's
    shows_scale: bool = False  # F over the generations
    shows_maps: bool = False  # fitness-f's maps and histograms of F
    study: str = ""  # the name of its file, if it cannot share the paper's


class Timing(NamedTuple):
    """A table of the competitions' T0, T1 and T2."""

    name: str
    paper: Paper
    covers: str
    question: str
    suite: str
    variant: str
    statistics: str
