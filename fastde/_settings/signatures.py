"""Keeping long signatures readable in help()."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])


def shown_without_types(function: _Function) -> _Function:
    """help() would spell out every alias. Editors and `get_type_hints` still see the types."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters]
    vars(function)["__signature__"] = inspect.Signature(bare)
    return function
