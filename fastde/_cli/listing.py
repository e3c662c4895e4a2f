"""`fastde list`."""

import argparse
from typing import Any

from fastde._settings.options import describe_options
from fastde._settings.variants import TABLE, algorithm_of, variant_name
from fastde.problems._classic import BOXES
from fastde.problems._suites import SUITES


def _show_variant(name: str) -> None:
    print(f"{name}: {TABLE[name].summary}")
    for line in describe_options(algorithm_of(name).options) or ["It has no options."]:
        print(f"  {line}")


def _list(options: argparse.Namespace) -> None:
    if options.variant:
        _show_variant(variant_name(options.variant))
        return
    print("Variants (`fastde list NAME` shows the options):")
    for name, variant in TABLE.items():
        print(f"  {name:14}{variant.summary}")
    print("\nProblems, as in `fastde run cec2014:9 --dim 30`:")
    for name, rules in SUITES.items():
        if rules.is_competition:
            dims = ", ".join(map(str, rules.dims))
            print(f"  {name:14}1 to {rules.functions[-1]}; dim {dims}, or any with --instance")
        else:
            functions = BOXES if name == "classic" else rules.functions
            print(f"  {name:14}{', '.join(map(str, functions))}")


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("list", help="show the variants and the problems")
    parser.add_argument("variant", nargs="?", help="show this variant's options")
    parser.set_defaults(command=_list)
