"""Lending Numba's threads to one run at a time.

A run that cannot have them goes on with one thread, which gives the same result.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numba
import numpy as np

from fastde._search.allocation import TASK_TYPES
from fastde_kernels.machine.compiler import address_of
from fastde_kernels.state.run import Wiring

# Numba's workqueue layer aborts the process if two threads enter it at once.
_in_use = threading.Lock()


def _after_fork() -> None:
    """GNU OpenMP kills a child that uses it after its parent did, so the child never gets it."""
    if getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False):
        _in_use.acquire(blocking=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


@contextmanager
def threads_for(wiring: Wiring, wanted: int) -> Iterator[None]:
    count = min(wanted, numba.config.NUMBA_NUM_THREADS)
    if count < 2 or not _in_use.acquire(blocking=False):
        yield
        return
    try:
        from fastde_kernels.engine.parallel import run_on_threads

        wiring.attach(
            run_on_threads=address_of(run_on_threads, *TASK_TYPES),
            tickets=np.zeros(1, np.int64),
            outcomes=np.zeros((count, 2), np.int64),
            fewest_shared=2,
            threads=count,
        )
        yield
    finally:
        wiring.threads = 1
        _in_use.release()
