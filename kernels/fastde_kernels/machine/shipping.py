"""Sending a user's jitted function to another process.

Numba's own pickle gives a process that has seen the function before its earlier compiled code,
whatever has changed since.
"""

from typing import Any

import numba
from numba.core.registry import CPUDispatcher


def is_jitted(thing: Any) -> bool:
    return type(thing) is CPUDispatcher


def is_parallel(jitted: Any) -> bool:
    return bool(jitted.targetoptions.get("parallel"))


def has_disk_cache(jitted: Any) -> bool:
    return jitted.stats.cache_path is not None


def _jit_anew(function: Any, signatures: Any, local_types: Any, options: dict[str, Any]) -> Any:
    return numba.jit(signatures, locals=local_types, **options)(function)


def reduce_jitted(jitted: Any) -> tuple[Any, ...]:
    fixed = None if jitted._can_compile else list(jitted.nopython_signatures or jitted.signatures)
    return _jit_anew, (jitted.py_func, fixed, jitted.locals, jitted.targetoptions)
