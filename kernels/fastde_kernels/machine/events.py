"""Noticing when Numba compiles."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from numba.core import event


class _KernelListener(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("fastde_kernels."):
            self._notify()

    def on_end(self, ended: Any) -> None:
        pass


def on_compiling_a_kernel(notify: Callable[[], None]) -> AbstractContextManager[Any]:
    return event.install_listener("numba:compile", _KernelListener(notify))


@contextmanager
def compile_timer() -> Iterator[Callable[[], float]]:
    """Gives a function that tells the seconds spent compiling inside the block."""
    timer = event.TimingListener()
    with event.install_listener("numba:compiler_lock", timer):
        yield lambda: timer.duration if timer.done else 0.0
