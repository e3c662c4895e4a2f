"""How many members a run starts with."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde._settings.checks import whole_number
from fastde._settings.memory import memory_limit
from fastde_kernels.machine.structs import padded
from fastde_kernels.variants.algorithm import Algorithm

_LARGEST_PAPER_DIM = 100
_AMPLE_EVALS_PER_DIM = 5_000
_FEWEST_BY_DEFAULT = 10
_MOST_COORDINATES_BY_DEFAULT = 5 * 10**7  # of all members; a run then takes about 2 GiB
_BOOKKEEPING_WORDS = 48  # per row: keys, plan, sorting and the like
_MOST_MEMBERS = 2**31 // 128  # random picks, archive included, must fit in 32 bits


class Shape(NamedTuple):
    dim: int
    searched: int  # the variables that can take more than one value
    x0s: int


def shape_of(box: NDArray[np.float64], integers: NDArray[np.int64], x0s: int) -> Shape:
    varies = box[:, 0] < box[:, 1]
    if len(integers):
        varies[integers] = np.ceil(box[integers, 0]) < np.floor(box[integers, 1])
    return Shape(len(box), int(np.count_nonzero(varies)), x0s)


def _bytes_needed(algorithm: Algorithm, options: Any, dim: int, size: int) -> int:
    rows = size + algorithm.archive_rows(options, size) + 2 * algorithm.batch_rows(dim, size)
    return 8 * rows * (padded(dim) + _BOOKKEEPING_WORDS)


def default_size(algorithm: Algorithm, options: Any, shape: Shape, budget: float) -> int:
    """The paper's size, scaled down for a small budget; see docs/reference/limits.md."""
    dim = min(max(shape.searched, 1), _LARGEST_PAPER_DIM)
    paper_size = algorithm.paper_size(options, dim)
    scaled = round(paper_size * math.sqrt(budget / (_AMPLE_EVALS_PER_DIM * dim)))
    size = min(paper_size, max(scaled, _FEWEST_BY_DEFAULT))
    size = min(size, max(_MOST_COORDINATES_BY_DEFAULT // shape.dim, _FEWEST_BY_DEFAULT))
    while size > 1 and _bytes_needed(algorithm, options, shape.dim, size) > memory_limit():
        size //= 2
    return max(size, algorithm.smallest_size(options), shape.x0s)


def population_size(
    variant: str, algorithm: Algorithm, options: Any, given: Any, shape: Shape, budget: float
) -> int:
    """The caller's pop_size once checked, or the default."""
    smallest = algorithm.smallest_size(options)
    if given is None:
        size = default_size(algorithm, options, shape, budget)
    else:
        size = whole_number("pop_size", given, 1)
    if size < smallest:
        raise ValueError(f"pop_size={size} is too small: {variant} needs at least {smallest}")
    if size < shape.x0s:
        raise ValueError(f"x0 has {shape.x0s} rows, which is more than pop_size={size}")
    needed = _bytes_needed(algorithm, options, shape.dim, size)
    if needed > memory_limit():
        raise ValueError(
            f"pop_size={size} in {shape.dim} dimensions needs {needed / 2**30:,.1f} GiB of memory, "
            f"and this process may use {memory_limit() / 2**30:,.1f}"
        )
    if size > _MOST_MEMBERS:
        raise ValueError(f"pop_size={size} is above the limit of {_MOST_MEMBERS:,}")
    return size
