"""Write the bitcode of every kernel that fastde enters, on every core. Building a wheel does this.

python -m fastde_kernels.precompile FOLDER [MODULE ...]
"""

import importlib
import multiprocessing
import pkgutil
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import fastde_kernels
from fastde_kernels.machine import storage
from fastde_kernels.machine.compiler import Kernel
from fastde_kernels.machine.threads import most_threads
from fastde_kernels.variants.algorithm import Algorithm

_MOST_PROCESSES = 8  # each compiles the shared helpers anew


def entries() -> dict[str, Kernel]:
    found: list[object] = []
    for listed in pkgutil.walk_packages(fastde_kernels.__path__, "fastde_kernels."):
        if listed.name.startswith(("fastde_kernels.machine.", "fastde_kernels.precompile")):
            continue
        for value in vars(importlib.import_module(listed.name)).values():
            if isinstance(value, Algorithm):
                found += [value.start, value.propose, value.update, value.builder]
            elif isinstance(value, Kernel) and value.is_entry:
                found.append(value)
    return {each.name: each for each in found if isinstance(each, Kernel)}


def _write(folder: Path, names: list[str]) -> None:
    from fastde_kernels.machine.lowering.front_end import bitcode_of

    kernels = entries()
    for name in names:
        storage.write_bitcode(folder, name, bitcode_of(kernels[name]))


def precompile(folder: Path, modules: list[str]) -> None:
    """Only in these modules or folders, such as variants.de, if any are named."""
    folder.mkdir(parents=True, exist_ok=True)
    by_module: dict[str, list[str]] = {}
    prefixes = tuple(f"fastde_kernels.{module}." for module in modules)
    for name in entries():
        if not prefixes or name.startswith(prefixes):
            by_module.setdefault(name.rpartition(".")[0], []).append(name)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(most_threads(), _MOST_PROCESSES), context) as pool:
        for task in [pool.submit(_write, folder, names) for names in by_module.values()]:
            task.result()


if __name__ == "__main__":
    precompile(Path(sys.argv[1]), sys.argv[2:])
