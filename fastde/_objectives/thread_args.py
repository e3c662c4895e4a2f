"""A jitted objective's args for each thread, since it may write into their arrays."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastde._settings.memory import memory_limit
from fastde._workers.work_arrays import Copier, owner_of

Args = tuple[Any, ...]

_MEMORY_FOR_COPIES = 0.25  # of what the process may use


def _arrays_in(args: Args) -> Iterator[NDArray[Any]]:
    for item in args:
        if isinstance(item, np.ndarray):
            yield item
        elif isinstance(item, tuple):
            yield from _arrays_in(item)


def _affordable_copies(args: Args) -> int:
    owners = [owner_of(array) for array in _arrays_in(args) if array.flags.writeable]
    sizes = {id(owner): owner.nbytes for owner in owners}
    return int(_MEMORY_FOR_COPIES * memory_limit() / max(sum(sizes.values()), 1))


def _is_faithful(args: Args, copied: Args) -> bool:
    """Whether a write to a copy shows in the same arrays as before, and in no original."""
    pairs = list(zip(_arrays_in(args), _arrays_in(copied), strict=True))
    written = [pair for pair in pairs if pair[0].flags.writeable]
    overlap = np.may_share_memory
    return not any(
        overlap(array, other_twin) or overlap(array, other) != overlap(twin, other_twin)
        for (array, twin), (other, other_twin) in itertools.product(written, pairs)
    )


def args_by_thread(args: Args, threads: int) -> list[Args]:
    """The args themselves, and a copy for each further thread that can have one."""
    copies = [Copier()(args) for _ in range(min(threads - 1, _affordable_copies(args)))]
    if copies and not _is_faithful(args, copies[0]):
        return [args]
    return [args, *copies]
