"""Reading arguments as people type them: repeated, with commas, or with a minus in front."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from fastde._settings.variants import TABLE

_BOUND = r"([^=:]+=)?(((log|int|logint):)?[-+\d.e_]+:[-+\d.e_]+|choice:.+)"


class _StoreOnce(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, name: str | None = None) -> None:
        seen = vars(namespace).setdefault("_given", set())
        if self.dest in seen and (earlier := getattr(namespace, self.dest)) != values:
            warn(f"{name} takes one value, so {values} replaces {earlier}")
        seen.add(self.dest)
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def warn(text: str) -> None:
    print(f"fastde: warning: {text}", file=sys.stderr)


def listing(read: Callable[[str], list[Any]]) -> dict[str, Any]:
    """The keywords for an option that takes several words, and may be given several times."""

    class Extend(argparse.Action):
        def __call__(self, parser: Any, namespace: Any, words: Any, name: Any = None) -> None:
            earlier = getattr(namespace, self.dest)
            try:
                more = [item for word in words for item in read(word)]
            except ValueError as error:
                raise argparse.ArgumentError(self, str(error)) from None
            setattr(namespace, self.dest, more if earlier is self.default else earlier + more)

    return {"nargs": "+", "action": Extend}


def _pieces(word: str) -> list[str]:
    return [piece for piece in re.split(r"[,;\s]+", word) if piece]


def read_dims(word: str) -> list[int]:
    found = [re.fullmatch(r"d?=?(\d+)d?", piece, re.I | re.A) for piece in _pieces(word)]
    if not all(found):
        raise ValueError(f"write dimensions such as 10 30 or 10,30, not {word!r}")
    return [int(each[1]) for each in found if each]


def read_function(word: str) -> int | str:
    numbered = re.fullmatch(r"f?(\d+)", word, re.I | re.A)
    return int(numbered[1]) if numbered else word


def read_functions(word: str) -> list[int | str]:
    functions: list[int | str] = []
    for piece in _pieces(word):
        ends = re.fullmatch(r"f?(\d{1,3})(?:-|\.\.|:)f?(\d{1,3})", piece, re.I | re.A)
        if ends and int(ends[1]) > int(ends[2]):
            raise ValueError(f"the range {piece} must rise")
        functions += range(int(ends[1]), int(ends[2]) + 1) if ends else [read_function(piece)]
    return functions


def read_variants(word: str) -> list[str]:
    """Commas part them, but not within brackets, or within a label."""
    parts = [part for part in re.split(r",(?![^\[]*\])", word) if part.strip()]
    has_label = ["=" in part.partition("[")[0] for part in parts]
    is_one_label = has_label[-1:] == [True] and not any(has_label[:-1])
    is_named = [part.partition("[")[0].strip().lower() in TABLE for part in parts[:-1]]
    return [word] if is_one_label and not all(is_named) else parts


def joined(arguments: Sequence[str]) -> list[str]:
    """Binds values with =, which argparse would take for options (-5:5) or leave over."""
    words: list[str] = []
    for word in arguments:
        last = words[-1] if words else ""
        if last == "--bounds" and not word.startswith("--"):
            words[-1] += f"={word}"
        elif last.startswith("--bounds=") and all(
            re.fullmatch(_BOUND, each, re.I) for each in word.rstrip(",").split(",")
        ):
            words[-1] = f"{last.rstrip(',')},{word}"
        elif re.fullmatch(r"--[\w-]+", last) and re.match(r"-\.?\d", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words
