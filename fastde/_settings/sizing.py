"""How many members a run starts with."""

import functools
import math
import os
from pathlib import Path
from typing import Any

from fastde._settings.checks import whole_number
from fastde_kernels.machine.structs import padded
from fastde_kernels.variants.algorithm import Algorithm

_LARGEST_PAPER_DIM = 100
_AMPLE_EVALS_PER_DIM = 5_000
_FEWEST_BY_DEFAULT = 10
_BOOKKEEPING_WORDS = 48  # per row: keys, plan, sorting and the like
_MOST_MEMBERS = 2**31 // 128  # random picks, archive included, must fit in 32 bits


def default_size(algorithm: Algorithm, options: Any, dim: int, budget: float, x0s: int) -> int:
    """The paper's size, scaled down for a small budget; docs/minimize.md has the measurements."""
    dim = min(dim, _LARGEST_PAPER_DIM)
    paper_size = algorithm.paper_size(options, dim)
    scaled = round(paper_size * math.sqrt(budget / (_AMPLE_EVALS_PER_DIM * dim)))
    size = min(paper_size, max(scaled, _FEWEST_BY_DEFAULT))
    return max(size, algorithm.smallest_size(options), x0s)


@functools.cache
def _memory_limit() -> float:
    limits = [2.0**47]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    container = Path("/sys/fs/cgroup/memory.max")
    if os.access(container, os.R_OK) and (text := container.read_text().strip()).isdigit():
        limits.append(int(text))
    return min(limits)


def population_size(
    variant: str, algorithm: Algorithm, options: Any, given: Any, dim: int, budget: float, x0s: int
) -> int:
    """The caller's pop_size once checked, or the default."""
    smallest = algorithm.smallest_size(options)
    if given is None:
        size = default_size(algorithm, options, dim, budget, x0s)
    else:
        size = whole_number("pop_size", given, 1)
    if size < smallest:
        raise ValueError(f"pop_size={size} is too small: {variant} needs at least {smallest}")
    if size < x0s:
        raise ValueError(f"x0 has {x0s} rows, which is more than pop_size={size}")
    rows = size + algorithm.archive_rows(options, size) + 2 * algorithm.batch_rows(dim, size)
    needed = 8 * rows * (padded(dim) + _BOOKKEEPING_WORDS)
    if needed > _memory_limit():
        raise ValueError(
            f"pop_size={size} in {dim} dimensions needs {needed / 2**30:,.1f} GiB of memory, "
            f"and this machine has {_memory_limit() / 2**30:,.1f}"
        )
    if size > _MOST_MEMBERS:
        raise ValueError(f"pop_size={size} is above the limit of {_MOST_MEMBERS}")
    return size
