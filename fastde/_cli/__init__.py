"""The `fastde` command."""

import argparse
import os
import re
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from fastde._cli import listing, reporting, running, sweeping
from fastde._version import __version__

_INTERRUPTED = 130
_EXPECTED = (ValueError, TypeError, OSError, RuntimeError, ImportError)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="fastde", description="Fast, faithful differential evolution.")
    parser.add_argument("--version", action="version", version=f"fastde {__version__}")
    parser.add_argument("--traceback", action="store_true", help="show an error in full")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (listing, running, sweeping, reporting):
        module.add_commands(commands)
    return parser


def _with_negatives_joined(arguments: Sequence[str]) -> list[str]:
    """argparse takes a value such as -5:5 or -1e3 for an option, unless = binds it."""
    joined: list[str] = []
    for word in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _one_line(error: Exception) -> str:
    """An error from the user's own code also says its type and its place."""
    text, place = " ".join(str(error).split()), traceback.extract_tb(error.__traceback__)[-1]
    is_ours = Path(place.filename).is_relative_to(Path(__file__).parent.parent)
    if isinstance(error, OSError) or (is_ours and isinstance(error, _EXPECTED)):
        return text
    where = "" if is_ours else f" ({Path(place.filename).name}, line {place.lineno})"
    notes = "".join(f"; {' '.join(note.split())}" for note in getattr(error, "__notes__", ()))
    return f"{type(error).__name__}: {text}{where}{notes}"


def main(arguments: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if arguments is None else arguments
    options = _parser().parse_args(_with_negatives_joined(words))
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
