"""Working as a guest in a process that is not ours, and that may serve many calls."""

import contextlib
import os
import pickle
import socket
import threading
import weakref
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fastde._workers.errors import Carried
from fastde._workers.surroundings import Surroundings, thread_settings
from fastde._workers.tasks import Work, work_through
from fastde._workers.unpacking import unpack

_PARCELS_KEPT = 2

# The work of this process's own calls, by token. A pool of threads may pickle its tasks too.
at_home: "weakref.WeakValueDictionary[tuple[int, str], Any]" = weakref.WeakValueDictionary()


class NeedsParcel(NamedTuple):
    """A worker's answer to a task for which it has not had the parcel."""

    worker: tuple[str, int]


class _Guest:
    """The process has the state of one parcel at a time."""

    def __init__(self) -> None:
        self.parcels: OrderedDict[str, bytes] = OrderedDict()
        self._changed = threading.Condition()
        self._tasks = 0
        self._token = ""
        self._undo = contextlib.ExitStack()

    def _open(self, token: str, packed: bytes) -> None:
        self._token = ""
        self._undo.close()
        parcel = pickle.loads(packed)
        self._work = unpack(parcel, self._undo)
        self._surroundings: Surroundings = parcel.surroundings
        self._token = token
        self.parcels[token] = packed
        while len(self.parcels) > _PARCELS_KEPT:
            self.parcels.popitem(last=False)

    @contextlib.contextmanager
    def work(self, token: str, packed: bytes) -> Iterator[Work]:
        with self._changed:
            self._changed.wait_for(lambda: token == self._token or not self._tasks)
            if token != self._token:
                self._open(token, packed)
                self._changed.notify_all()
            self._tasks += 1
        try:
            with thread_settings(self._surroundings):
                yield self._work
        finally:
            with self._changed:
                self._tasks -= 1
                self._changed.notify_all()


_guest = _Guest()


@dataclass(frozen=True)
class Errand:
    """Runs a task where it is called. The parcel comes with it only if the worker may lack it."""

    token: str
    parcel: bytes | None = field(repr=False)

    def __call__(self, items: Sequence[Any]) -> tuple[list[Any], Any] | NeedsParcel:
        results: list[Any] = []
        if (home := at_home.get((os.getpid(), self.token))) is not None:
            return results, work_through(home.work, items, results)
        packed = self.parcel or _guest.parcels.get(self.token)
        if packed is None:
            return NeedsParcel((socket.gethostname(), os.getpid()))
        try:
            with _guest.work(self.token, packed) as work:
                error = work_through(work, items, results)
        except BaseException as failure:
            error = failure
        return results, None if error is None else Carried.of(error)
