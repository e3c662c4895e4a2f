"""`fastde export` and `fastde import`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from fastde._bench import export
from fastde._bench.importing.entering import Given, import_results
from fastde._bench.ioh_export import as_ioh_files
from fastde._bench.results import Results, load_results
from fastde._cli.arguments import warn
from fastde._report.files import write_file

_FOLDERS = {"cec": export.as_competition_files, "ioh": as_ioh_files}
_TEXTS = {"csv": export.as_csv, "json": export.as_json}


def _export_folder(results: Results, kind: str, folder: Path) -> None:
    files = _FOLDERS[kind](results)
    if folder.suffix.lower() in (".zip", ".txt", ".csv", ".json", ".xlsx"):
        warn(f"the format {kind} is a folder of files, so {folder} will be a folder")
    for name, text in files.items():
        write_file(folder / name, text)
    print(f"wrote {len(files):,} files in {folder}")


def _export_text(results: Results, kind: str, path: Path | None) -> None:
    text = _TEXTS[kind](results)
    if path is None:
        sys.stdout.buffer.write(text.encode())
        return
    write_file(path, text)
    if path.suffix.lower() not in (f".{kind}", ".txt", ""):
        warn(f"{path} holds {kind.upper()}, though its name ends in {path.suffix}")


def _export(options: argparse.Namespace) -> None:
    results, path = load_results(options.study), options.out
    kind = options.format or ("json" if path and path.suffix.lower() == ".json" else "csv")
    if kind in _FOLDERS:
        _export_folder(results, kind, path or Path(f"{options.study.stem}-{kind}"))
    else:
        _export_text(results, kind, path)
    if results.missing:
        print(f"The study is incomplete: {results.missing:,} runs are missing.", file=sys.stderr)


def _import(options: argparse.Namespace) -> None:
    given = Given(*(getattr(options, name) for name in Given._fields))
    entries, terms = import_results(options.study, options.results, given)
    labels = ", ".join(map(repr, dict.fromkeys(label for label, _ in entries)))
    print(f"{options.study} has {sum(map(len, entries.values())):,} runs imported as {labels}:")
    kinds = [(each.key.suite, each.key.dim, each.instance, each.max_evals) for each in terms]
    for suite, dim, instance, budget in sorted(set(kinds)):
        count, which = kinds.count((suite, dim, instance, budget)), f", instance {instance}"
        problems = "1 problem" if count == 1 else f"{count} problems"
        print(
            f"  {problems} of {suite} at D = {dim}{which * bool(instance)}, {budget:,} evaluations"
        )


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("export", help="write a study's runs for other programs")
    parser.add_argument("study", type=Path, help="the file of a sweep")
    parser.add_argument("--format", choices=[*_TEXTS, *_FOLDERS], help="csv by default")
    parser.add_argument(
        "--out", type=Path, help="a file, or for cec and ioh a folder; else standard output"
    )
    parser.set_defaults(command=_export)

    parser = commands.add_parser("import", help="add results that were made elsewhere to a study")
    parser.add_argument("study", type=Path, help="the file of a sweep")
    parser.add_argument(
        "results",
        type=Path,
        nargs="+",
        help="a competition's files or their folder, or a CSV of runs",
    )
    parser.add_argument("--label", help="the algorithm's name; by default the files'")
    parser.add_argument("--suite", help="by default the files', or the study's only one")
    parser.add_argument("--instance", type=int, help="by default the files', or the study's")
    parser.add_argument("--max-evals", help="their budget; by default the study's, or the suite's")
    parser.add_argument("--data-dir", help="the folder of the official CEC data")
    parser.set_defaults(command=_import)
