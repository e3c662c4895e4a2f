"""What threads need from the machine: atomic words, giving way, and care with Numba's own threads.

fastde's threads are not Numba's. Of its threading layers, workqueue aborts the process if two
threads enter it at once, and GNU OpenMP kills a forked child that uses it after its parent did.
"""

import ctypes
import functools
import os
import sys
import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from fastde_kernels.machine.primitive import Primitive

_workqueue = threading.RLock()


def _after_fork() -> None:
    global _workqueue
    _workqueue = threading.RLock()  # whoever held it is not in this process


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def most_threads() -> int:
    """The usable cores, unless NUMBA_NUM_THREADS says otherwise."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count()
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS") or cores or 1))


def turn_at_numbas_threads() -> AbstractContextManager[Any]:
    """Hold this around a user's code that may enter Numba's threading layer."""
    import numba

    numba.get_num_threads()  # makes Numba choose its layer
    return _workqueue if numba.threading_layer() == "workqueue" else nullcontext()


@functools.cache
def give_way_address() -> int:
    """Of the system's function that lets another thread have this core."""
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


# atomic_read(words, index) is words[index]. What its writer wrote before is then visible too.
atomic_read = Primitive("atomic_read")
# These take (words, index, operand), and return what the word was.
atomic_add = Primitive("atomic_add")
atomic_write = Primitive("atomic_write")
