"""A result for a callback, which pays only for the fields that it reads."""

import weakref
from collections.abc import Callable, Mapping
from typing import Any

from scipy.optimize import OptimizeResult

from fastde.typing import Callback

# By name, what makes that field; and with it any others that come from the same work.
Fields = Mapping[str, Callable[[], dict[str, Any]]]

_NEED_EVERY_FIELD = (
    *("__contains__", "__iter__", "__len__", "__reversed__", "__repr__", "__dir__", "__eq__"),
    *("__ne__", "__or__", "__ror__", "__delitem__", "__delattr__", "__reduce__", "__reduce_ex__"),
    *("keys", "values", "items", "copy", "pop", "popitem", "setdefault", "clear"),
)


def whole_result(fields: Fields) -> OptimizeResult:
    result = OptimizeResult()
    for make in dict.fromkeys(fields.values()):
        result.update(make())
    return result


class _LazyResult(OptimizeResult):
    """Becomes a plain OptimizeResult as soon as anything looks at it as a whole."""

    __slots__ = ()

    def __missing__(self, name: str) -> Any:
        for key, value in vars(self)["fields"][name]().items():
            dict.setdefault(self, key, value)
        return self[name]

    def get(self, name: str, default: Any = None) -> Any:
        try:
            return self[name]
        except KeyError:
            return default


def _complete(result: OptimizeResult) -> None:
    if type(result) is _LazyResult:
        for name in vars(result)["fields"]:
            result[name]
        object.__setattr__(result, "__class__", OptimizeResult)
        object.__delattr__(result, "fields")


def _after_completing(name: str) -> Callable[..., Any]:
    def method(result: OptimizeResult, *arguments: Any) -> Any:
        for each in (result, *arguments):  # dict's own code reads another dict directly
            _complete(each)
        return getattr(result, name)(*arguments)

    return method


for _name in _NEED_EVERY_FIELD:
    setattr(_LazyResult, _name, _after_completing(_name))


def wants_stop(callback: Callback, fields: Fields) -> bool:
    """Call it. If it keeps the result, that is completed before the search moves on."""
    result: Any = _LazyResult()
    # Python's C code takes a dict without items for empty, whatever its methods say.
    result.update(fields["fun"]())
    result.__dict__["fields"] = fields
    kept = weakref.ref(result)
    try:
        return bool(callback(result))
    except StopIteration:
        return True
    finally:
        del result
        if (result := kept()) is not None:
            _complete(result)
