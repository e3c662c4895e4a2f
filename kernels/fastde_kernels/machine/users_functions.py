"""Telling a user's jitted function, without importing Numba."""

import sys
from typing import Any


def is_native(func: Any) -> bool:
    """Whether it is a jitted function that runs without the interpreter."""
    extending = sys.modules.get("numba.core.extending")
    return bool(extending and extending.is_jitted(func) and not func.targetoptions.get("forceobj"))
