"""`fastde sweep`."""

import argparse
from contextlib import ExitStack
from typing import Any

from fastde._cli.bounds import read_box
from fastde._cli.objectives import add_problem_options, users_function
from fastde._settings.checks import import_extra
from fastde._settings.settings import DEFAULT_VARIANT
from fastde._study.contenders import read_value
from fastde._study.sweeping import sweep
from fastde.problems._suites import SUITES

_CONNECT_SECONDS = 10


def _functions(words: list[str]) -> list[Any]:
    functions: list[Any] = []
    for word in words:
        first, dash, last = word.partition("-")
        if dash and first.isdigit() and last.isdigit() and int(first) <= int(last) < 1_000:
            functions += range(int(first), int(last) + 1)
        else:
            functions.append(read_value(word))
    return functions


def _choice(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `sweep` that say which problems."""
    functions = options.functions and _functions(options.functions)
    choice = {"functions": functions, "instance": options.instance}
    if options.suite:
        if options.bounds or options.batch:
            raise ValueError("--bounds and --batch go with --problems, not with --suite")
        return choice | {"suite": options.suite, "dims": options.dims, "data_dir": options.data_dir}
    funcs = {text: users_function(text) for text in options.problems}
    problems = [
        (text, {"func": func, "bounds": read_box(options.bounds, dim), "batch": options.batch})
        for dim in options.dims or [None]
        for text, func in funcs.items()
    ]
    return choice | {"problems": problems}


def _sweep(options: argparse.Namespace) -> None:
    choice, workers = _choice(options), options.workers
    with ExitStack() as stack:
        if options.scheduler:
            client = import_extra("distributed", "cluster").Client
            workers = stack.enter_context(client(options.scheduler, timeout=_CONNECT_SECONDS))
        try:
            results = sweep(
                options.variants,
                runs=options.runs,
                max_evals=options.max_evals,
                seed=options.seed,
                workers=workers,
                out=options.out,
                progress=not options.quiet,
                **choice,
            )
        except KeyboardInterrupt:
            raise KeyboardInterrupt("The same command goes on from the finished runs.") from None
    rows = results.rows()
    if failures := [row["failure"] for row in rows if row["failure"] is not None]:
        raise RuntimeError(
            f"{len(failures):,} of {len(rows):,} runs failed; the first: {failures[0]}"
        )
    print(f"{options.out} holds {len(rows):,} runs. Next: fastde report {options.out}")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("sweep", help="run variants x problems x runs, resumably")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--suite", help=", ".join(SUITES))
    source.add_argument("--problems", nargs="+", metavar="FILE.py:FUNCTION", help="your own")
    parser.add_argument("--dims", type=int, nargs="+", help="by default the suite's")
    parser.add_argument("--functions", nargs="+", help="such as 1 3 5-10; by default all")
    add_problem_options(parser)
    parser.add_argument(
        "--variants",
        nargs="+",
        default=[DEFAULT_VARIANT],
        help="each NAME, NAME[option=value,...] or LABEL=NAME[option=value,...]",
    )
    parser.add_argument("--runs", type=int, help="by default the suite's")
    parser.add_argument("--max-evals", help="a number, or such as 500D; by default the suite's")
    parser.add_argument("--seed", type=int, default=0)
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, default=-1, help="by default all cores")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--out", default="study.db", help="the study's file (study.db)")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    parser.set_defaults(command=_sweep)
