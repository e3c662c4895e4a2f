"""The one-call interface to a study."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fastde._bench.results import Results
from fastde._objectives.dispatch import choose_objective, worker_count
from fastde._settings.checks import true_or_false, whole_number
from fastde._settings.settings import read_seed
from fastde._settings.signatures import shown_without_types
from fastde._study.cases import CUSTOM_RUNS, custom_cases, suite_cases
from fastde._study.contenders import read_contenders
from fastde._study.jobs import plan_job, prepare
from fastde._study.opening import open_store
from fastde._study.sweeping import Request, carry_out
from fastde.problems._suites import rules_of
from fastde.typing import Path, Workers
from fastde_kernels.machine.events import compile_notice

_MOST_RUNS = 10**7  # of one sweep; a study is read into memory, at about 2 kB a run
_Variant = str | Mapping[str, Any] | Callable[..., Any]


@shown_without_types
def sweep(
    variants: _Variant | Sequence[_Variant] = "lshade-epsin",
    suite: str | None = None,
    dims: int | Sequence[int] | None = None,
    functions: Sequence[int | str] | None = None,
    *,
    instance: int = 0,
    runs: int | None = None,
    max_evals: float | str | None = None,
    seed: int = 0,
    workers: Workers = -1,
    out: Path | None = None,
    problems: Any = None,
    data_dir: Path | None = None,
    progress: bool = True,
    trace: bool = False,
) -> Results:
    """Run every variant on every problem, several times, and keep each run as it finishes.

    Args:
        variants: The algorithms, in a list or in a dict by label. Each is a variant's name; a text
            with options, such as `"de[scale=0.8,pop_size=50]"`; a dict with `variant` and any of
            `label`, `options`, `pop_size` and `grid`; or your own function of
            `(f, bounds, max_evals, seed)`. A grid, such as `"de[scale=0.4|0.8]"` or
            `{"scale": [0.4, 0.8]}`, enters each of its settings.
        suite: "cec2014", "cec2017", "cec2022", "cec2013lsgo", "bbob", "classic" or "four-bar".
            Its rules are the defaults of `dims`, `functions`, `runs` and `max_evals`.
        dims: The numbers of variables.
        functions: The numbers or names of the suite's functions.
        instance: 0 is the official CEC problems; from 1 on they are generated, at any dimension.
            On BBOB it is the first run's instance, 1 by default, and each run takes the next.
        runs: How often each variant runs on each problem.
        max_evals: The budget of a run: a number, or a text such as "500D" for 500 per variable.
        seed: Each run's seed comes from this, the label, the problem and the run's number.
        workers: A number (-1: all cores), a `concurrent.futures.Executor`, or a Dask client.
        out: The study's file. If it exists, only the missing and the failed runs are made.
        problems: In place of `suite`: a list of `fastde.problems` objects, or a dict by name of
            `(func, bounds)`, `(func, bounds, optimum)`, or dicts with those keys and any of
            `args`, `batch`, `constraints` and `integrality`.
        data_dir: Where the official CEC data are, as the functions of `fastde.problems` take it.
        progress: Show a bar with the time left.
        trace: Store each run's trace, as `minimize` gives it but with at most 201 rows.

    Returns:
        The whole study, with any runs that the file held before.
    """
    if (suite is None) == (problems is None):
        raise ValueError("give either suite, such as 'cec2014', or your own problems")
    if problems is not None and (dims is not None or functions is not None or instance):
        raise ValueError("dims, functions and instance choose from a suite, not from problems")
    contenders, seed = read_contenders(variants), read_seed(0 if seed is None else seed)
    if not hasattr(workers, "submit"):
        worker_count(workers)  # refuses a bad one before any file is made
    if runs is None:
        runs = CUSTOM_RUNS if suite is None else rules_of(suite).runs
    runs = whole_number("runs", runs, 1)
    if suite is None:
        cases = custom_cases(problems, max_evals)
    else:
        cases = suite_cases(suite, dims, functions, instance, max_evals, data_dir)
    whole_number("variants * problems * runs", len(contenders) * len(cases) * runs, 1, _MOST_RUNS)
    for case in cases:
        choose_objective(case.func, case.args, case.domain, case.batch, 1)  # refuses a bad one
        for contender in [each for each in contenders if each.func is None]:
            prepare(plan_job(case, contender, 0, seed))
    request = Request(seed, contenders, cases, runs, true_or_false("trace", trace))
    with open_store(out, create=True) as store, compile_notice(progress):
        return Results(carry_out(request, workers, store, progress), out)
