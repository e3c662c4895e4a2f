"""Reading a problem from the command line."""

import argparse
import importlib
import importlib.util
import sys
import zlib
from pathlib import Path
from types import ModuleType
from typing import Any

from fastde._cli.arguments import read_function
from fastde._cli.bounds import HELP, read_box
from fastde._settings.checks import unknown_name
from fastde.problems import Problem
from fastde.problems._classic import BOXES
from fastde.problems._suites import SUITES, rules_of

_FORMS = "write SUITE:FUNCTION, such as cec2014:9, or FILE.py:FUNCTION"


def add_problem_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bounds", action="append", metavar="LOW:HIGH,...", help=HELP)
    parser.add_argument("--batch", action="store_true", help="your function takes a point per row")
    parser.add_argument(
        "--instance",
        type=int,
        default=0,
        help="1 and up: a generated CEC problem, or a BBOB instance",
    )
    parser.add_argument("--data-dir", help="the official CEC data: a folder, or an archive")


def _import_file(path: Path) -> ModuleType:
    import cloudpickle

    if not path.is_file():
        raise FileNotFoundError(f"there is no file {path}")
    # Files in two folders may have one name.
    name = f"fastde_user_{path.stem}_{zlib.crc32(bytes(path.resolve())):x}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"cannot import {path}")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # for the file's own imports
    spec.loader.exec_module(module)
    cloudpickle.register_pickle_by_value(module)  # workers cannot import it by that name
    return module


def users_function(text: str, modules: dict[Path, ModuleType]) -> Any:
    """`modules` holds the files that this command has imported."""
    file, _, name = text.rpartition(":")
    if not file:
        raise ValueError(f"cannot read {text!r}: {_FORMS}")
    if not file.endswith(".py"):
        raise unknown_name("suite", file, SUITES)
    if (place := Path(file).resolve()) not in modules:
        modules[place] = _import_file(Path(file))
    module = modules[place]
    if not callable(getattr(module, name, None)):
        known = [key for key, value in vars(module).items() if callable(value)]
        raise unknown_name(f"function in {file}:", name, known)
    return getattr(module, name)


def read_problem(options: argparse.Namespace) -> tuple[Any, Any]:
    """The function and its bounds."""
    suite, _, function = options.problem.partition(":")
    if suite.lower() not in SUITES:
        if suite.lower() in BOXES and not function:
            raise ValueError(f"cannot read {suite!r}: did you mean classic:{suite}?")
        func = users_function(options.problem, {})
        if isinstance(func, Problem) and options.bounds is None:
            return func, func.bounds
        return func, read_box(options.bounds, options.dim)
    rules = rules_of(suite, options.instance)
    if not function:
        raise ValueError(f"cannot read {options.problem!r}: {_FORMS}")
    if rules.is_competition and options.dim is None:
        raise ValueError(f"{options.problem} needs --dim, such as --dim {rules.dims[0]}")
    problem = rules.make(read_function(function), options.dim, options.instance, options.data_dir)
    if options.bounds is None:
        return problem, problem.bounds
    return problem, read_box(options.bounds, problem.dim)
