"""Ending what a worker has started, even where that has left the worker's process group.

Each worker has an environment variable of its own, which its descendants inherit. Only Linux shows
other processes' variables.
"""

import contextlib
import os
import signal
import sys
import uuid

_MOST_PASSES = 10  # one that is being ended may just have started another


def new_mark() -> str:
    return f"FASTDE_WORKER_{uuid.uuid4().hex}"


def _bears(process: str, mark: str) -> bool:
    try:
        with open(f"/proc/{process}/environ", "rb") as variables:
            return f"{mark}=".encode() in variables.read()
    except OSError:  # it has ended, or is another user's
        return False


def end_marked(mark: str) -> None:
    """All but the calling process."""
    if sys.platform != "linux" or not os.path.isdir("/proc"):
        return
    spared = {str(os.getpid())}
    for _ in range(_MOST_PASSES):
        others = {name for name in os.listdir("/proc") if name.isdigit()} - spared
        if not (marked := {process for process in others if _bears(process, mark)}):
            return
        for process in marked:
            with contextlib.suppress(OSError):
                os.kill(int(process), signal.SIGKILL)
        spared |= others
