"""Timing compilation, and saying so when it takes long."""

import contextvars
import functools
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0

_is_announced = contextvars.ContextVar("is_announced", default=False)


class _Ledger:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.seconds = 0.0
        self.start: float | None = None  # of the compilation under way


_ledger = _Ledger()
if hasattr(os, "register_at_fork"):  # whoever held the lock is not in the child
    os.register_at_fork(after_in_child=lambda: _Ledger.__init__(_ledger))


def seconds_compiling() -> float:
    """So far, in this process."""
    start = _ledger.start
    return _ledger.seconds + (0.0 if start is None else time.perf_counter() - start)


@contextmanager
def compiling() -> Iterator[None]:
    """One thread at a time does so."""
    with _ledger.lock:
        if _ledger.start is not None:
            yield
            return
        _ledger.start = time.perf_counter()
        try:
            yield
        finally:
            _ledger.seconds = seconds_compiling()
            _ledger.start = None


def is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    return bool(getattr(sys.stderr, "isatty", bool)()) or "ipykernel" in sys.modules


@functools.cache
def _say_once() -> None:
    if sys.stderr is not None:  # print would fall back on the program's output
        print("fastde: compiling kernels; later runs load them from a cache", file=sys.stderr)


def note_compiling() -> None:
    """Call this after each step in compiling from source."""
    if _is_announced.get() or (seconds_compiling() > _QUIET_SECONDS and is_watched()):
        _say_once()


@contextmanager
def compile_notice(at_once: bool = True) -> Iterator[None]:
    """In this block, say so at once if a kernel is compiled, and in a log file too."""
    token = _is_announced.set(at_once or _is_announced.get())
    try:
        yield
    finally:
        _is_announced.reset(token)
