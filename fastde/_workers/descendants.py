"""Ending what a worker has started, even where that has left the worker's process group.

On Linux, each worker has an environment variable of its own, which its descendants inherit. On
Windows it is in a job, which they join. Other systems have only the process group.
"""

import contextlib
import ctypes
import os
import signal
import sys
import uuid

_MOST_PASSES = 10  # one that is being ended may just have started another
# Windows' JOBOBJECT_EXTENDED_LIMIT_INFORMATION: its class, its 64-bit words, and that of its flags.
_EXTENDED_LIMITS, _LIMITS_WORDS, _FLAGS = 9, 18, 2
_KILL_ON_JOB_CLOSE = 0x2000


def enter_windows_job() -> None:
    """Only this process has the job's handle. So however it ends, its descendants end too."""
    if sys.platform == "win32":
        system = ctypes.WinDLL("kernel32")
        system.CreateJobObjectW.restype = system.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(system.CreateJobObjectW(None, None))
        limits = (ctypes.c_uint64 * _LIMITS_WORDS)()
        limits[_FLAGS] = _KILL_ON_JOB_CLOSE
        system.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, ctypes.sizeof(limits))
        system.AssignProcessToJobObject(job, ctypes.c_void_p(system.GetCurrentProcess()))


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
