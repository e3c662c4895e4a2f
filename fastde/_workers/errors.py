"""Carrying an exception from a worker to the caller, whatever its class."""

import contextlib
import pickle
import pkgutil
import re
import traceback
from typing import Any

import cloudpickle

ADVICE = "Pass a ThreadPoolExecutor as workers, or workers=1"


class CannotBeSent(TypeError):
    def __str__(self) -> str:
        what = "the objective and its args cannot be sent to worker processes"
        return f"{what}: {self.args[0]}. {ADVICE}"


class CannotBeOpened(RuntimeError):
    def __str__(self) -> str:
        return f"a worker cannot rebuild the objective: {self.args[0]}. {ADVICE}"


class TimedOut(TimeoutError):
    def __str__(self) -> str:
        return f"an evaluation took longer than eval_timeout allows ({self.args[0]:g} s)"


class WorkerDied(RuntimeError):
    is_replaced = False  # whether the pool can go on without it

    def __str__(self) -> str:
        return (
            "a worker process died: the objective may have crashed it or run out of memory "
            f"({self.args[0]})"
        )


class _OnWorker(Exception):
    """The traceback of an exception on a worker, shown as its cause."""


def text_of(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:
        return "(its message cannot be shown)"


def _pickled(thing: Any) -> bytes:
    """Empty if it cannot be."""
    try:
        return bytes(cloudpickle.dumps(thing))
    except Exception:
        return b""


def _class_named(name: str, pickled: bytes) -> Any:
    """By name where it has one: unpickling a script's class would replace the caller's methods."""
    with contextlib.suppress(Exception):
        return pkgutil.resolve_name(name)
    return pickle.loads(pickled)


def _built_in_base(kind: type) -> Any:
    return next(base for base in kind.__mro__ if base.__module__ == "builtins")


class Carried(Exception):
    """Holds only texts and bytes, so that every pool can deliver it."""

    @classmethod
    def of(cls, error: BaseException) -> "Carried":
        kind = type(error)
        # Calling a class with its `args`, as pickle does, works only for the built-in __init__.
        arguments = _built_in_base(kind).__reduce__(error)[1]
        parts = {
            "name": f"{kind.__module__}:{kind.__qualname__}",
            "class": _pickled(kind),
            "arguments": _pickled(arguments),
            "attributes": {name: _pickled(value) for name, value in vars(error).items()},
            "whole": _pickled(error) if kind.__module__ != "__main__" else b"",
            "traceback": "".join(traceback.format_exception(error)),
        }
        return cls(text_of(error), parts)

    def _whole(self) -> BaseException:
        error: BaseException = pickle.loads(self.args[1]["whole"])
        return error

    def _from_parts(self) -> BaseException:
        text, parts = self.args
        kind = _class_named(parts["name"], parts["class"])
        built_in = _built_in_base(kind)
        arguments = (text,)
        with contextlib.suppress(Exception):
            arguments = pickle.loads(parts["arguments"])
        error: BaseException = built_in.__new__(kind, *arguments)
        built_in.__init__(error, *arguments)
        for name, value in parts["attributes"].items():
            with contextlib.suppress(Exception):
                vars(error)[name] = pickle.loads(value)
        return error

    def original(self) -> BaseException:
        """Of its own class, if that can be made with the same message."""
        text, parts = self.args
        error: BaseException = RuntimeError(f"{parts['name'].partition(':')[2]}: {text}")
        for rebuild in (self._whole, self._from_parts):
            with contextlib.suppress(Exception):
                if _without_addresses(str(rebuilt := rebuild())) == _without_addresses(text):
                    error = rebuilt
                    break
        error.__cause__ = _OnWorker("\n" + parts["traceback"].rstrip())
        return error


def _without_addresses(text: str) -> str:
    return re.sub("0x[0-9a-fA-F]+", "", text)


def other_function(doubts: list[str]) -> str:
    text = (
        "worker processes compute other values than this process does, and the state of "
        f"{', '.join(doubts)} cannot be sent to them"
    )
    if any(doubt.startswith("the jitted") for doubt in doubts):
        return f"{text} (a jitted function keeps its first globals until recompile())"
    return text
