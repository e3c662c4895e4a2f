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

import numba
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

_workqueue = threading.RLock()


def _after_fork() -> None:
    global _workqueue
    _workqueue = threading.RLock()  # whoever held it is not in this process


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def most_threads() -> int:
    """The usable cores, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)


def turn_at_numbas_threads() -> AbstractContextManager[Any]:
    """Hold this around a user's code that may enter Numba's threading layer."""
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


@intrinsic
def give_way(typing: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function_type = ir.FunctionType(ir.IntType(32), [])
        builder.call(builder.inttoptr(values[0], function_type.as_pointer()), [])
        return context.get_dummy_value()

    return types.none(types.int64), emit


def _word(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(array.data, [values[1]])


@intrinsic
def atomic_read(typing: Any, words: Any, index: Any) -> Any:
    """words[index]. Whatever its writer wrote before is then visible too."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_word(context, builder, signature, values), "acquire", 8)

    return types.int64(words, types.int64), emit


def _atomic(operation: str) -> Any:
    def update(typing: Any, words: Any, index: Any, operand: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            word = _word(context, builder, signature, values)
            return builder.atomic_rmw(operation, word, values[2], "acq_rel")

        return types.int64(words, types.int64, types.int64), emit

    return intrinsic(update)


# Each takes (words, index, operand), and returns what the word was.
atomic_add = _atomic("add")
atomic_write = _atomic("xchg")
