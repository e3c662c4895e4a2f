"""Lending Numba's threads to one run at a time.

A run that cannot have them goes on with one thread, which gives the same result.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numba

# Numba's workqueue layer aborts the process if two threads enter it at once.
_in_use = threading.Lock()


def _after_fork() -> None:
    """GNU OpenMP kills a child that uses it after its parent did, so the child never gets it."""
    if getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False):
        _in_use.acquire(blocking=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def borrowed_threads(wanted: int) -> Iterator[int]:
    """Gives the number of threads that the caller may use."""
    count = min(wanted, numba.config.NUMBA_NUM_THREADS)
    if count < 2 or not _in_use.acquire(blocking=False):
        yield 1
        return
    try:
        yield count
    finally:
        _in_use.release()
