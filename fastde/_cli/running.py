"""`fastde run`."""

import argparse
import json
import time
from contextlib import nullcontext
from typing import Any

import numpy as np

from fastde._bench.export import as_json_value
from fastde._cli.objectives import add_problem_options, read_problem
from fastde._cli.streams import output_to_stderr
from fastde._optimizer import Optimizer
from fastde._report.one_trace import plot_trace
from fastde._settings.checks import import_extra
from fastde._settings.settings import DEFAULT_VARIANT, DEFAULT_XTOL
from fastde._study.cases import read_budget
from fastde._study.contenders import read_contender
from fastde.problems import Problem
from fastde.problems._bbob import Bbob
from fastde_kernels.machine.events import seconds_compiling


def _show(facts: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps({name: as_json_value(value) for name, value in facts.items()}))
        return
    facts["x"] = np.array2string(facts["x"], 89, precision=8, threshold=100, prefix=" " * 11)
    for name, value in facts.items():
        print(f"{name:11}{value:.12g}" if isinstance(value, float) else f"{name:11}{value}")


def _run(options: argparse.Namespace) -> None:
    contender = read_contender(options.variant)
    aside = output_to_stderr if options.json else nullcontext
    with aside():
        func, bounds = read_problem(options)
    if options.trace:
        import_extra("matplotlib", "report")
    optimizer = Optimizer(
        bounds,
        variant=contender.variant,
        options=contender.options,
        pop_size=contender.pop_size,
        max_evals=options.max_evals and read_budget(options.max_evals, len(bounds), 0),
        trace=bool(options.trace),
        **{
            name: getattr(options, name)
            for name in ("max_time", "target", "xtol", "seed", "polish", "asynchronous")
        },
    )
    start = time.perf_counter() - seconds_compiling()

    def show() -> None:
        seconds = time.perf_counter() - start - seconds_compiling()
        _show(_facts(options, func, contender.label, optimizer, seconds), options.json)
        if options.trace:
            plot_trace(optimizer.result, options.trace)

    try:
        with aside():
            optimizer.run(
                func,
                batch=options.batch,
                workers=options.workers,
                progress=not options.quiet,
                checkpoint=options.checkpoint,
                on_error=options.on_error,
                eval_timeout=options.eval_timeout,
                journal=options.journal,
            )
    except KeyboardInterrupt:
        if optimizer.result.nfev:
            show()
        raise
    show()
    if not np.isfinite(optimizer.result.fun):
        raise ValueError(optimizer.result.message)


def _facts(
    options: argparse.Namespace, func: Any, label: str, optimizer: Optimizer, seconds: float
) -> dict[str, Any]:
    result, is_built_in = optimizer.result, isinstance(func, Problem | Bbob)
    facts = {"problem": func.name if is_built_in else options.problem, "variant": label}
    facts |= {"seed": result.seed, "fun": result.fun}
    if is_built_in and func.optimum is not None:
        facts["error"] = result.fun - func.optimum
    facts["nfev"] = result.nfev
    if result.nfail or options.json:
        facts["nfail"] = result.nfail
    facts |= {"seconds": round(seconds, 3), "message": result.message, "x": result.x}
    if "params" in result:
        facts["params"] = result.params
    return facts


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("run", help="minimise one function")
    parser.add_argument("problem", help="such as cec2014:9, classic:rastrigin or model.py:loss")
    parser.add_argument("--dim", type=int, help="the number of variables")
    add_problem_options(parser)
    parser.add_argument("--variant", default=DEFAULT_VARIANT, help="NAME or NAME[option=value,...]")
    parser.add_argument("--max-evals", help="a number, or such as 500D; 10000D by default")
    parser.add_argument(
        "--max-time", type=float, metavar="SECONDS", help="the budget, unless --max-evals is given"
    )
    parser.add_argument("--target", type=float, help="stop at this value (not this error)")
    parser.add_argument(
        "--xtol",
        type=float,
        default=DEFAULT_XTOL,
        help="stop once the members agree so closely; 0: never",
    )
    parser.add_argument("--seed", type=int, help="repeats a run; a new one by default")
    parser.add_argument("--polish", action="store_true", help="end with a local search")
    parser.add_argument("--workers", type=int, default=1, help="how many; -1 uses all cores")
    parser.add_argument("--checkpoint", metavar="FILE", help="save there, and resume from there")
    parser.add_argument(
        "--on-error",
        choices=["raise", "skip"],
        default="raise",
        help="skip: count a failed evaluation as NaN",
    )
    parser.add_argument(
        "--eval-timeout", type=float, metavar="SECONDS", help="a limit for one evaluation"
    )
    parser.add_argument("--asynchronous", action="store_true", help="let no worker wait")
    parser.add_argument("--journal", metavar="FILE", help="a CSV file with a row per evaluation")
    parser.add_argument("--trace", metavar="PICTURE", help="draw F, CR and more, as in trace.png")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    parser.set_defaults(command=_run)
