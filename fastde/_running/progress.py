"""What a long run shows on standard error."""

import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from numba.core import event

_QUIET_SECONDS = 0.5  # shorter work shows no bar


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__ or ""
        if ours.startswith("fastde_kernels.") and not _CompileNotice.said:
            _CompileNotice.said = True
            print("fastde: compiling kernels; later runs load them from a cache", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


def compile_notice(enabled: bool = True) -> AbstractContextManager[Any]:
    """Print one line when a kernel has to be compiled."""
    return event.install_listener("numba:compile", _CompileNotice()) if enabled else nullcontext()


def progress_bar(total: float, done: float = 0.0) -> Any:
    """A bar with the time left. A log file gets one update a second, not ten."""
    from tqdm.auto import tqdm

    on_screen = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(
        total=total,
        initial=done,
        delay=_QUIET_SECONDS,
        mininterval=0.1 if on_screen else 1.0,
        smoothing=0.05,
        miniters=0,
        dynamic_ncols=True,
        bar_format="{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}",
    )
