"""Writes the parts of the manual that come from the code: python docs/generate.py

They are committed, so that the manual reads as plain Markdown too. A test sees that they are fresh.
"""

import argparse
import os
import re
from collections.abc import Iterator
from pathlib import Path

from fastde._cli import _parser
from fastde._settings.options import describe_options
from fastde._settings.variants import TABLE, algorithm_of

DOCS = Path(__file__).resolve().parent
NOTICE = "<!-- Written by docs/generate.py. -->"


def _table(*rows: tuple[str, ...]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in rows]
    lines.insert(1, " | ".join("---" for _ in rows[0]))
    return "\n".join(f"| {line} |" for line in lines)


def options_page() -> Iterator[str]:
    yield "# The variants' options"
    yield (
        'Give them as `options={"name": value}`. A symbol such as CR may stand for its name. '
        "`fastde list NAME` shows the same. [The variants' page](variants.md) explains the terms."
    )
    for name, variant in TABLE.items():
        yield f"## {name}"
        rows = [
            (f"`{each.name}`", f"`{each.default!r}`", each.meaning, each.rule)
            for each in describe_options(algorithm_of(name).options)
        ]
        yield f"`{name}`: {variant.summary}." + ("" if rows else " It has no options.")
        if rows:
            yield _table(("option", "default", "meaning", "takes"), *rows)


def _arguments(parser: argparse.ArgumentParser) -> str:
    rows = []
    for action in parser._actions:
        if action.dest == "help" or isinstance(action, argparse._SubParsersAction):
            continue
        if not action.help:
            raise ValueError(f"{parser.prog} does not explain {action.dest}")
        value = ",".join(action.choices or ()) or action.metavar or action.dest.upper()
        words = [*action.option_strings, *[value] * (action.nargs != 0)]
        rows.append((f"`{' '.join(words)}{' ...' * (action.nargs == '+')}`", action.help))
    return _table(("argument", "meaning"), *rows)


def command_line_page() -> Iterator[str]:
    parser = _parser()
    (commands,) = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    yield "# The command line"
    yield "`fastde COMMAND --help` shows the same. These two flags go before the command:"
    yield _arguments(parser)
    for summary in commands._choices_actions:
        yield f"## fastde {summary.dest}"
        yield f"{summary.help[0].upper()}{summary.help[1:]}."
        yield _arguments(commands.choices[summary.dest])


def pages() -> dict[Path, str]:
    parts = {"options.md": options_page(), "command-line.md": command_line_page()}
    return {
        DOCS / "reference" / name: "\n\n".join([*each, NOTICE]) + "\n"
        for name, each in parts.items()
    }


def python_in(page: Path) -> str:
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S))


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
    os.chdir(DOCS / "pictures")  # the tutorial saves its plot
    exec(python_in(DOCS / "tutorial.md"), {})
