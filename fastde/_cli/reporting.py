"""`fastde report` and `fastde complexity`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from fastde._bench.results import load_results
from fastde._cli.arguments import listing, read_dims, read_variants
from fastde._settings.settings import DEFAULT_VARIANT
from fastde._study.contenders import read_contenders
from fastde_kernels.machine.events import compile_notice


def _report(options: argparse.Namespace) -> None:
    from fastde._report.writing import Wishes, write_report  # scipy.stats is slow to import

    study = load_results(options.study)._study
    wishes = Wishes(
        options.reference,
        options.published,
        options.figures,
        options.figure_format,
        not options.quiet,
    )
    warnings = write_report(study, options.study.name, options.out, wishes)
    for path in options.out:
        print(f"wrote {path}")
    for warning in warnings:
        print(warning, file=sys.stderr)


def _complexity(options: argparse.Namespace) -> None:
    from fastde._report import pages
    from fastde._report.complexity import complexity_table

    contenders = read_contenders(options.variants)
    with compile_notice():
        table = complexity_table(contenders, options.suite, options.dims, options.data_dir)
    as_text = pages.as_latex if options.latex else pages.as_markdown
    print(as_text("Algorithm complexity", [], [table]), end="")


def add_figure_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--figures", type=Path, metavar="FOLDER", help="also save each figure there"
    )
    parser.add_argument(
        "--figure-format",
        choices=("png", "pdf"),
        default="png",
        help="of those files; png by default",
    )


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("report", help="rank a study's variants, with tables and figures")
    parser.add_argument("study", type=Path, help="the file of a sweep")
    parser.add_argument(
        "--out",
        **listing(lambda word: [Path(word)]),
        default=[Path("report.html")],
        help=".html, .md or .tex files",
    )
    parser.add_argument(
        "--reference",
        metavar="LABEL",
        help="test the others against this one, and not against the best",
    )
    add_figure_options(parser)
    parser.add_argument("--published", action="store_true", help="add the papers' own figures")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    parser.set_defaults(command=_report)

    parser = commands.add_parser("complexity", help="time the competitions' T0, T1 and T2")
    parser.add_argument(
        "--suite",
        choices=("cec2014", "cec2017", "cec2022"),
        default="cec2014",
        help="cec2014 by default",
    )
    parser.add_argument("--dims", **listing(read_dims), help="by default the suite's")
    parser.add_argument(
        "--variants", **listing(read_variants), default=[DEFAULT_VARIANT], help="as in fastde sweep"
    )
    parser.add_argument("--data-dir", help="the folder of the official CEC data")
    parser.add_argument("--latex", action="store_true", help="print LaTeX in place of Markdown")
    parser.set_defaults(command=_complexity)
