"""The settings of a process on which a function's value may depend."""

import contextlib
import decimal
import os
import pickle
import re
import socket
import sys
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

# These are a worker's own, given by whoever started it.
_PER_WORKER = re.compile(
    r".*_THREADS|.*_VISIBLE_DEVICES|(FASTDE_WORKER|DASK|SLURM|OMPI|PMIX?|MALLOC)_.*"
)


class Setup(NamedTuple):
    """What is known of how a worker was prepared. Whatever that may have set is left alone."""

    is_ours: bool = True  # a new process, which nobody else uses
    is_prepared: bool = False  # by an initializer, or by the owner of a cluster
    assigned: frozenset[str] = frozenset()  # the names that its initializer assigns to
    mentioned: frozenset[str] = frozenset()  # and all its names and texts


class Surroundings(NamedTuple):
    host: str
    process: int
    folder: str | None
    path: list[str]
    environment: dict[str, str]
    float_errors: Any
    decimals: decimal.Context
    mpmath_bits: int | None
    recursion_limit: int
    warning_filters: list[bytes]


def _warning_filters() -> list[bytes]:
    """Pickled one by one, since a worker may not know every category."""
    filters = []
    for each in warnings.filters:
        with contextlib.suppress(Exception):
            filters.append(pickle.dumps((each[2].__module__, pickle.dumps(each))))
    return filters


def _current_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:  # it has been deleted
        return None


def present_surroundings() -> Surroundings:
    mpmath = sys.modules.get("mpmath")
    return Surroundings(
        socket.gethostname(),
        os.getpid(),
        _current_folder(),
        [entry for entry in sys.path if isinstance(entry, str)],
        dict(os.environ),
        {kind: "warn" if mode in ("call", "log") else mode for kind, mode in np.geterr().items()},
        decimal.getcontext().copy(),
        None if mpmath is None else mpmath.mp.prec,
        sys.getrecursionlimit(),
        _warning_filters(),
    )


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value


def _return_to(folder: str | None) -> None:
    with contextlib.suppress(OSError):
        os.chdir(folder or os.curdir)


def is_callers_machine(wanted: Surroundings) -> bool:
    return wanted.host == socket.gethostname()


def move_into(wanted: Surroundings, setup: Setup, undo: contextlib.ExitStack) -> None:
    """Take the caller's folder, path and environment, unless this is another machine."""
    if not is_callers_machine(wanted):
        return
    if (
        wanted.folder is not None
        and "chdir" not in setup.mentioned
        and os.path.isdir(wanted.folder)
    ):
        undo.callback(_return_to, _current_folder())
        os.chdir(wanted.folder)
    undo.callback(sys.path.__setitem__, slice(None), sys.path.copy())
    sys.path[:] = dict.fromkeys([*wanted.path, *sys.path])
    names = set(wanted.environment)
    if os.getppid() == wanted.process and not setup.is_prepared:  # all that it has is the caller's
        names |= set(os.environ)
    for name in names - setup.mentioned:
        value = wanted.environment.get(name)
        if value != os.environ.get(name) and not _PER_WORKER.fullmatch(name):
            undo.callback(_set_variable, name, os.environ.get(name))
            _set_variable(name, value)


def adopt_process_settings(wanted: Surroundings, setup: Setup, undo: contextlib.ExitStack) -> None:
    """After the imports, which may set them otherwise."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), wanted.recursion_limit))
    if wanted.mpmath_bits and (mpmath := sys.modules.get("mpmath")):
        undo.callback(setattr, mpmath.mp, "prec", mpmath.mp.prec)
        mpmath.mp.prec = wanted.mpmath_bits
    if setup.is_prepared:  # a cluster's own warnings must not become errors
        return
    filters = []
    for module, pickled in map(pickle.loads, wanted.warning_filters):
        with contextlib.suppress(Exception):
            filters += [pickle.loads(pickled)] if module in sys.modules else []
    undo.callback(_set_filters, list(warnings.filters))
    _set_filters(filters)


def _set_filters(filters: list[Any]) -> None:
    warnings.resetwarnings()
    warnings.filters.extend(filters)  # type: ignore[attr-defined]


@contextlib.contextmanager
def thread_settings(wanted: Surroundings) -> Iterator[None]:
    """Those that each thread has for itself."""
    with np.errstate(**wanted.float_errors), decimal.localcontext(wanted.decimals):
        yield
