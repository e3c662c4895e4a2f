"""`fastde sweep`."""

import argparse
import re
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any

from fastde._bench.sweeping import sweep
from fastde._cli.arguments import listing, read_dims, read_functions, read_variants
from fastde._cli.bounds import read_box
from fastde._cli.objectives import add_problem_options, users_function
from fastde._settings.checks import import_extra
from fastde._settings.settings import DEFAULT_VARIANT
from fastde.problems._suites import SUITES

_CONNECT_SECONDS = 10


def _contender(text: str, modules: dict[Path, ModuleType]) -> Any:
    """[LABEL=]FILE.py:FUNCTION is the user's own algorithm."""
    if not (own := re.fullmatch(r"(?:(?P<label>.+)=)?(?P<place>[^=]+\.py(:\w*)?)", text)):
        return text
    if ".py:" not in own["place"]:
        raise ValueError(f"name the function in {text}, as in mine={own['place']}:mine")
    return own["label"] or own["place"].rpartition(":")[2], users_function(own["place"], modules)


def _choice(options: argparse.Namespace, modules: dict[Path, ModuleType]) -> dict[str, Any]:
    """The keywords of `sweep` that say which problems."""
    choice = {"functions": options.functions, "instance": options.instance}
    if options.suite:
        if options.bounds or options.batch:
            raise ValueError("--bounds and --batch go with --problems, not with --suite")
        return choice | {"suite": options.suite, "dims": options.dims, "data_dir": options.data_dir}
    funcs = {text: users_function(text, modules) for text in options.problems}
    problems = [
        (text, {"func": func, "bounds": read_box(options.bounds, dim), "batch": options.batch})
        for dim in options.dims or [None]
        for text, func in funcs.items()
    ]
    return choice | {"problems": problems}


def _sweep(options: argparse.Namespace) -> None:
    modules: dict[Path, ModuleType] = {}
    choice, workers = _choice(options, modules), options.workers
    variants = [_contender(text, modules) for text in dict.fromkeys(options.variants)]
    with ExitStack() as stack:
        if options.scheduler:
            client = import_extra("distributed", "cluster").Client
            workers = stack.enter_context(client(options.scheduler, timeout=_CONNECT_SECONDS))
        try:
            results = sweep(
                variants,
                runs=options.runs,
                max_evals=options.max_evals,
                seed=options.seed,
                workers=workers,
                out=options.out,
                progress=not options.quiet,
                trace=options.trace,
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
    source.add_argument(
        "--problems",
        **listing(lambda word: re.split(r",(?=.+\.py:)", word)),
        metavar="FILE.py:FUNCTION",
        help="your own objectives, in place of a suite",
    )
    parser.add_argument("--dims", **listing(read_dims), help="by default the suite's")
    parser.add_argument(
        "--functions", **listing(read_functions), help="such as 1 3 5-10; by default all"
    )
    add_problem_options(parser)
    parser.add_argument(
        "--variants",
        **listing(read_variants),
        default=[DEFAULT_VARIANT],
        help="each [LABEL=]NAME[option=value,...], or [LABEL=]FILE.py:FUNCTION for your own. "
        "option=0.3|0.5 or option=0.1:0.9:0.2 makes a grid",
    )
    parser.add_argument("--runs", type=int, help="by default the suite's")
    parser.add_argument("--max-evals", help="a number, or such as 500D; by default the suite's")
    parser.add_argument("--seed", type=int, default=0, help="of the whole study; 0 by default")
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, default=-1, help="by default all cores")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--out", default="study.db", help="the study's file (study.db)")
    parser.add_argument("--trace", action="store_true", help="store F, CR and more for each run")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    parser.set_defaults(command=_sweep)
