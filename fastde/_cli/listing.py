"""`fastde list`."""

import argparse
import textwrap
from typing import Any

from fastde._settings.options import describe_options
from fastde._settings.variants import TABLE, algorithm_of, variant_name
from fastde.problems._classic import BOXES
from fastde.problems._suites import SUITES

_POP_SIZE = (
    "pop_size: a whole number",
    "NP: the first number of members; by default the paper's, lowered for a small budget",
)


def _show_variant(name: str) -> None:
    print(f"{name}: {TABLE[name].summary}")
    options = describe_options(algorithm_of(name).options)
    entries = [(f"{each.name} = {each.default!r}: {each.rule}", each.meaning) for each in options]
    for rule, meaning in [*entries, _POP_SIZE]:
        print(textwrap.fill(rule, 100, initial_indent="\n  ", subsequent_indent="    "))
        print(f"    {meaning}")


def _list(options: argparse.Namespace) -> None:
    if options.variant:
        _show_variant(variant_name(options.variant))
        return
    print("Variants (`fastde list NAME` shows the options):")
    for name, variant in TABLE.items():
        print(f"  {name:16}{variant.summary}")
    print("\nProblems, as in `fastde run cec2014:9 --dim 30`:")
    for name, rules in SUITES.items():
        if name == "bbob":
            print(f"  {name:16}1 to 24; any dim from 2; it needs the extra bbob")
        elif rules.has_instances:
            dims = ", ".join(map(str, rules.dims))
            print(f"  {name:16}1 to {rules.functions[-1]}; dim {dims}, or any with --instance")
        else:
            functions = BOXES if name == "classic" else rules.functions
            print(f"  {name:16}{', '.join(map(str, functions))}")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("list", help="show the variants and the problems")
    parser.add_argument("variant", nargs="?", help="show this variant's options")
    parser.set_defaults(command=_list)
