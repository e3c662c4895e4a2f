"""The `fastde` command."""

import argparse
import os
import re
import sys
import sysconfig
import traceback
from collections.abc import Sequence
from pathlib import Path

import fastde_kernels
from fastde._cli import exchanging, listing, reporting, reproducing, running, sweeping
from fastde._cli.arguments import Parser, joined
from fastde._version import __version__

_INTERRUPTED = 130
_EXPECTED = (ValueError, TypeError, OSError, RuntimeError, ImportError)


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="fastde", description="Fast, faithful differential evolution.")
    parser.add_argument(
        "--version", action="version", version=f"fastde {__version__}", help="show the version"
    )
    parser.add_argument("--traceback", action="store_true", help="show an error in full")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (listing, running, sweeping, reporting, exchanging, reproducing):
        module.add_commands(commands)
    return parser


def _place_of(error: Exception) -> str:
    """The last line of the user's code that it came through, if any."""
    if isinstance(error, SyntaxError) and error.filename:
        return f" ({Path(error.filename).name}, line {error.lineno})"
    libraries = [Path(__file__).parent.parent, Path(fastde_kernels.__file__).parent]
    libraries += [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    remote = re.findall(r'File "(.+)", line (\d+)', str(error.__cause__ or ""))  # a worker's
    local = [(each.filename, each.lineno) for each in traceback.extract_tb(error.__traceback__)]
    for file, line in reversed([*local, *remote]):
        if not file.startswith("<") and not any(map(Path(file).is_relative_to, libraries)):
            return f" ({Path(file).name}, line {line})"
    return ""


def _one_line(error: Exception) -> str:
    """An error from the user's own code also says its type and its place."""
    text = " ".join((error.msg if isinstance(error, SyntaxError) else str(error)).split())
    place = _place_of(error)
    if not place and isinstance(error, _EXPECTED):
        return text
    notes = "".join(f"; {' '.join(note.split())}" for note in getattr(error, "__notes__", ()))
    return f"{type(error).__name__}: {text}{place}{notes}"


def main(arguments: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if arguments is None else arguments
    options = _parser().parse_args(joined(words))
    try:
        options.command(options)
        sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        print(f"fastde: interrupted. {interrupt}".strip(), file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as in `fastde export study.db | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if options.traceback:
            raise
        print(f"fastde: error: {_one_line(error)}", file=sys.stderr)
        return 1
    return 0
