"""How much memory this process may use."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path

_ADDRESSABLE = 2.0**47


def _limit_files(root: Path) -> Iterator[Path]:
    """Of this process's control groups and all above them: a SLURM job's limit is on a parent."""
    mount = root / "sys/fs/cgroup"
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            top, name = mount, "memory.max"
        elif "memory" in controllers.split(","):  # version 1
            top, name = mount / "memory", "memory.limit_in_bytes"
        else:
            continue
        folder = Path(group.lstrip("/"))
        yield from (top / each / name for each in (folder, *folder.parents))


def group_limit(root: Path = Path("/")) -> float:
    limits = [_ADDRESSABLE]
    with contextlib.suppress(OSError, ValueError):  # there are no control groups
        for file in _limit_files(root):
            with contextlib.suppress(OSError, ValueError):  # it is absent, or says "max"
                limits.append(int(file.read_text()))
    return min(limits)


@functools.cache
def memory_limit() -> float:
    """In bytes."""
    if not hasattr(os, "sysconf"):
        return _ADDRESSABLE
    return min(group_limit(), os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
