"""`fastde report`, `fastde export` and `fastde complexity`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fastde._settings.checks import import_extra
from fastde._settings.settings import DEFAULT_VARIANT
from fastde._study import export
from fastde._study.contenders import read_contenders
from fastde._study.results import load_results
from fastde_kernels.machine.events import compile_notice

_FORMATS = {".html": "html", ".htm": "html", ".md": "markdown", ".tex": "latex"}


def _write(path: Path, content: str | bytes) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if file.read(15) in (b"SQLite format 3", b"fastde checkpoi"):
                raise ValueError(f"{path} holds a study or a checkpoint, and was not overwritten")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def _formats_of(paths: Sequence[Path]) -> list[str]:
    for path in paths:
        if path.suffix.lower() not in _FORMATS:
            raise ValueError(f"--out must end in .html, .md or .tex, and {path} does not")
    return [_FORMATS[path.suffix.lower()] for path in paths]


def _report(options: argparse.Namespace) -> None:
    from fastde._report import pages, tables  # scipy.stats is slow to import
    from fastde._report.samples import Samples

    formats, images = _formats_of(options.out), []
    samples = Samples(load_results(options.study)._study, options.reference)
    if "html" in formats or options.figures:
        import_extra("matplotlib", "report")
        from fastde._report.figures import all_pictures

        for picture in all_pictures(samples):
            if "html" in formats:
                images.append(pages.Image(picture.title, picture.note, picture.rendered("png")))
            if options.figures:
                kind = options.figure_format
                _write(options.figures / f"{picture.name}.{kind}", picture.rendered(kind))
    title, warnings = f"fastde study: {options.study.name}", tables.completeness(samples)
    content = (title, warnings, [*tables.all_tables(samples), tables.settings(samples)])
    for path, kind in zip(options.out, formats, strict=True):
        as_text = pages.as_markdown if kind == "markdown" else pages.as_latex
        _write(path, pages.as_html(*content, images) if kind == "html" else as_text(*content))
        print(f"wrote {path}")
    for warning in warnings[:1]:
        print(warning, file=sys.stderr)


def _export(options: argparse.Namespace) -> None:
    results = load_results(options.study)
    kind = options.format or ("json" if options.out and options.out.suffix == ".json" else "csv")
    if kind == "cec":
        folder = options.out or Path(f"{options.study.stem}-cec")
        for name, text in (files := export.as_competition_files(results)).items():
            _write(folder / name, text)
        print(f"wrote {len(files):,} files in {folder}")
        return
    text = export.as_csv(results) if kind == "csv" else export.as_json(results)
    if options.out:
        _write(options.out, text)
    else:
        sys.stdout.buffer.write(text.encode())
    if results.missing:
        print(f"The study is incomplete: {results.missing:,} runs are missing.", file=sys.stderr)


def _complexity(options: argparse.Namespace) -> None:
    from fastde._report import pages
    from fastde._report.complexity import complexity_table

    contenders = read_contenders(options.variants)
    with compile_notice():
        table = complexity_table(contenders, options.suite, options.dims, options.data_dir)
    as_text = pages.as_latex if options.latex else pages.as_markdown
    print(as_text("Algorithm complexity", [], [table]), end="")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("report", help="rank a study's variants, with tables and figures")
    parser.add_argument("study", type=Path)
    parser.add_argument(
        "--out",
        type=Path,
        nargs="+",
        default=[Path("report.html")],
        help=".html, .md or .tex files",
    )
    parser.add_argument(
        "--reference", metavar="LABEL", help="test against it, not against the best"
    )
    parser.add_argument(
        "--figures", type=Path, metavar="FOLDER", help="also save each figure there"
    )
    parser.add_argument("--figure-format", choices=("png", "pdf"), default="png")
    parser.set_defaults(command=_report)

    parser = commands.add_parser("export", help="write a study's runs as CSV, JSON or CEC files")
    parser.add_argument("study", type=Path)
    parser.add_argument("--format", choices=("csv", "json", "cec"), help="csv by default")
    parser.add_argument(
        "--out", type=Path, help="a file, or for cec a folder; else standard output"
    )
    parser.set_defaults(command=_export)

    parser = commands.add_parser("complexity", help="time the competitions' T0, T1 and T2")
    parser.add_argument("--suite", choices=("cec2014", "cec2017", "cec2022"), default="cec2014")
    parser.add_argument("--dims", type=int, nargs="+")
    parser.add_argument("--variants", nargs="+", default=[DEFAULT_VARIANT])
    parser.add_argument("--data-dir", help="the folder of the official CEC data")
    parser.add_argument("--latex", action="store_true", help="in place of Markdown")
    parser.set_defaults(command=_complexity)
