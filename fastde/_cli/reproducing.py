"""`fastde reproduce`."""

import argparse
import sys
import textwrap
from pathlib import Path
from typing import Any

from fastde._cli.arguments import listing, read_dims, read_functions
from fastde._cli.reporting import add_figure_options
from fastde._objectives.dispatch import worker_count
from fastde._papers.experiments import EXPERIMENTS
from fastde._papers.experiments.design import Experiment, Timing
from fastde._report.cells import Table
from fastde._report.files import check_folder
from fastde._reproduce.planning import Choices, parts_of, requests_for
from fastde._reproduce.running import completed_study, forecast
from fastde._settings.checks import import_extra, unknown_name
from fastde_kernels.machine.events import compile_notice


def _dims(experiment: Experiment | Timing) -> str:
    if isinstance(experiment, Timing):
        return ""
    return "; D = " + ", ".join(dict.fromkeys(str(each.dim) for each in experiment.comparisons))


def _list() -> None:
    paper = None
    for each in EXPERIMENTS.values():
        if each.paper != paper:
            paper = each.paper
            print(textwrap.fill(paper.citation, 100))
        print(f"  {each.name:25}{each.question}\n  {'':25}({each.covers}{_dims(each)})")
    print("\nRerun one with `fastde reproduce NAME`. --estimate only says how long that takes.")


def _show(table: Table) -> None:
    lines = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{table.title}")
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def _time(timing: Timing, options: argparse.Namespace, paths: list[Path]) -> list[Table] | None:
    from fastde._reproduce.page import write_timing_page

    for name in [each for each in ("runs", "functions", "columns") if getattr(options, each)]:
        raise ValueError(f"{timing.name} has a fixed protocol, and takes no --{name}")
    print("This takes a few seconds.", file=sys.stdout if options.estimate else sys.stderr)
    choices = Choices(options.dims, data_dir=options.data_dir)
    return None if options.estimate else write_timing_page(timing, choices, paths)


def _rerun(
    experiment: Experiment, options: argparse.Namespace, paths: list[Path]
) -> list[Table] | None:
    from fastde._report.writing import Wishes, has_page
    from fastde._reproduce.findings import Findings
    from fastde._reproduce.page import caveats, write_page

    choices = Choices(*(getattr(options, name) for name in Choices._fields))
    parts, workers = parts_of(experiment, choices), worker_count(options.workers)
    requests = requests_for(parts)
    path = options.studies / f"{experiment.study or experiment.paper.name}.db"
    for folder in filter(None, (None if path.exists() else options.studies, options.figures)):
        check_folder(folder)
    if options.estimate:
        print(forecast(requests, path, workers))
        return None
    if has_page(paths) or options.figures:
        import_extra("matplotlib", "report")  # now, and not after hours of runs
    if not options.quiet:
        print(forecast(requests, path, workers), file=sys.stderr)
    try:
        study = completed_study(requests, path, workers, not options.quiet)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("The same command goes on from the finished runs.") from None
    for caveat in caveats(experiment, parts):
        print(caveat)
    all_findings = [Findings(experiment, part, study) for part in parts]
    wishes = Wishes(None, False, options.figures, options.figure_format, False)
    return write_page(experiment, all_findings, paths, wishes)


def _reproduce(options: argparse.Namespace) -> None:
    if options.experiment is None:
        _list()
        return
    from fastde._report.writing import checked_paths  # scipy.stats is slow to import

    if (experiment := EXPERIMENTS.get(options.experiment.lower())) is None:
        raise unknown_name("experiment", options.experiment, EXPERIMENTS)
    paths = checked_paths(options.out or [f"{experiment.name}.html"])
    with compile_notice(not options.quiet):
        if isinstance(experiment, Timing):
            tables = _time(experiment, options, paths)
        else:
            tables = _rerun(experiment, options, paths)
    if tables is not None:
        for table in tables:
            _show(table)
        print(f"\nwrote {', '.join(map(str, paths))}")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("reproduce", help="rerun an experiment of the five source papers")
    parser.add_argument("experiment", nargs="?", help="leave it out for a list")
    parser.add_argument("--dims", **listing(read_dims), help="by default the paper's")
    parser.add_argument("--runs", type=int, help="by default the paper's")
    parser.add_argument("--functions", **listing(read_functions), help="such as 1 3 5-10")
    parser.add_argument(
        "--columns",
        **listing(lambda word: word.split(",")),
        help="by the paper's headings; a table's first column is always run",
    )
    parser.add_argument(
        "--out", **listing(lambda word: [word]), help=".html, .md or .tex files (EXPERIMENT.html)"
    )
    add_figure_options(parser)
    parser.add_argument(
        "--studies",
        type=Path,
        default=Path("studies"),
        metavar="FOLDER",
        help="where the runs are kept, in a study for each paper (studies)",
    )
    parser.add_argument("--estimate", action="store_true", help="only say how long it takes")
    parser.add_argument("--workers", type=int, default=-1, help="by default all cores")
    parser.add_argument("--data-dir", help="the folder of the official CEC data")
    parser.add_argument("--quiet", action="store_true", help="show no estimate and no progress")
    parser.set_defaults(command=_reproduce)
