"""Our own worker processes. They serve one call, so none can hold an earlier call's state."""

import contextlib
import io
import math
import os
import pickle
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from multiprocessing import Pipe, connection, current_process
from typing import Any

import loky
from loky.backend.context import get_context

from fastde._workers.dependencies import Dependencies
from fastde._workers.descendants import end_marked, new_mark
from fastde._workers.errors import TimedOut, WorkerDied
from fastde._workers.importing import is_importing
from fastde._workers.packing import pack
from fastde._workers.serving import serve
from fastde._workers.surroundings import Setup
from fastde._workers.tasks import Reply, Work, delivered

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
_SECONDS_TO_EXIT = 2.0
_SECONDS_TO_EXIT_IF_CUT_SHORT = 0.1
_IDLE = object()


def _shares_of_the_cores(workers: int) -> dict[str, str]:
    """For the libraries that would each take every core. What the user has set stands."""
    names = [*(f"{name}_NUM_THREADS" for name in _THREAD_LIMITS), "VECLIB_MAXIMUM_THREADS"]
    share = str(max(1, loky.cpu_count() // workers))
    general = os.environ.get("OMP_NUM_THREADS", "")  # the BLAS libraries fall back on it
    share = general if general.isdigit() else share
    return {name: share for name in names if name not in os.environ}


@contextlib.contextmanager
def _able_to_start_processes() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        if (caller := current_process()).daemon:  # barred lest it leave orphans, which ours are not
            stack.callback(setattr, caller, "daemon", True)
            caller.daemon = False
        if sys.stdout is None:  # as under pythonw; a start flushes both streams
            stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        if sys.stderr is None:
            stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
        yield


class _Worker:
    def __init__(self, environment: dict[str, str]) -> None:
        self.connection, its_connection = Pipe()
        its_lifeline, self._lifeline = Pipe(duplex=False)
        self.ticket: Any = _IDLE
        self.has_parcel = False
        self.seconds = math.inf  # that its task may take
        self.began = math.inf  # its task, by time.monotonic
        self.is_ready = False  # it has imported what it needs
        self._mark = new_mark()
        self.is_in_step = True  # False while a message is half sent or half read
        context = get_context("loky")
        self._process = context.Process(
            target=serve,
            args=(its_connection, its_lifeline, self._mark),
            env=environment | {self._mark: "1"},
        )
        with its_connection, its_lifeline, _able_to_start_processes():
            self._process.start()

    def send(self, message: bytes) -> None:
        self.is_in_step = False
        with contextlib.suppress(OSError):  # `receive` tells of its death
            self.connection.send_bytes(message)
        self.is_in_step = True

    def receive(self) -> Reply:
        self.is_in_step = False
        try:
            if not self.connection.poll():
                raise EOFError
            results, error, is_last = self.connection.recv()
        except (EOFError, OSError):
            self._process.join(_SECONDS_TO_EXIT)
            death = WorkerDied(f"exit code {self._process.exitcode}")
            death.is_replaced = self.is_ready
            return Reply(self.ticket, [], death)
        self.is_in_step = True
        if not self.is_ready:
            self.is_ready, self.began = True, time.monotonic()
        return Reply(self.ticket, results, delivered(error), is_last)

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() - self.began > self.seconds and not self.connection.poll()

    @property
    def is_alive(self) -> bool:
        return bool(self._process.is_alive())

    def end(self, seconds: float = 0.0) -> None:
        """Give it so long to exit. Whatever it has started goes with it."""
        try:
            self._process.join(seconds)
        finally:
            if sys.platform == "win32":
                self._process.terminate()
            else:
                with contextlib.suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
                if self.is_alive:  # it has no group of its own yet
                    os.kill(self._process.pid, signal.SIGKILL)
            self._process.join()
            end_marked(self._mark)
            self.connection.close()
            self._lifeline.close()


class Processes:
    """A pool whose workers get one task at a time, so that a death is that task's alone."""

    def __init__(self, count: int, work: Work) -> None:
        if is_importing():
            raise RuntimeError(
                "a module starts worker processes as a worker imports it: "
                'put that call under `if __name__ == "__main__":`'
            )
        needs = Dependencies(work, is_fresh=True)
        self._parcel = pickle.dumps(pack(work, needs, Setup()))
        self.doubts = needs.doubts
        self.width = count
        self._environment = _shares_of_the_cores(count)
        self._workers: list[_Worker] = []
        self._unsent: list[tuple[_Worker, bytes]] = []

    @property
    def room(self) -> int:
        return self.width - len(self._busy())

    def _busy(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.ticket is not _IDLE]

    def _remove(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.end()

    def _idle_worker(self) -> _Worker:
        for worker in [worker for worker in self._workers if worker.ticket is _IDLE]:
            if worker.is_alive:
                return worker
            self._remove(worker)
        self._workers.append(_Worker(self._environment))
        return self._workers[-1]

    def send(self, ticket: Any, items: Sequence[Any], seconds: float = math.inf) -> None:
        worker, message = self._idle_worker(), pickle.dumps(items)
        worker.ticket, worker.seconds = ticket, seconds
        worker.began = time.monotonic() if worker.is_ready else math.inf
        if worker.has_parcel:
            worker.send(message)
        else:  # a large parcel blocks until it has started, and the others should start meanwhile
            self._unsent.append((worker, message))

    def _send_parcels(self) -> None:
        for worker, _ in self._unsent:
            worker.send(self._parcel)
            worker.has_parcel = True
        while self._unsent:
            worker, message = self._unsent.pop()
            worker.send(message)

    def collect(self, seconds: float) -> list[Reply]:
        if seconds:
            self._send_parcels()
        busy = [worker for worker in self._busy() if worker.is_in_step]
        ready = connection.wait([worker.connection for worker in busy], seconds)
        replies = []
        # A child of a dead worker may keep its pipe open.
        for worker in [each for each in busy if each.connection in ready or not each.is_alive]:
            replies.append(reply := worker.receive())
            if not worker.is_in_step:
                self._remove(worker)
            elif reply.is_last:
                worker.ticket = _IDLE
        for worker in [each for each in self._busy() if each.is_overdue]:
            replies.append(Reply(worker.ticket, [], TimedOut(worker.seconds)))
            self._remove(worker)
        return replies

    def close(self) -> None:
        busy, workers, self._workers = self._busy(), self._workers, []
        end = time.monotonic() + (_SECONDS_TO_EXIT_IF_CUT_SHORT if busy else _SECONDS_TO_EXIT)
        with contextlib.ExitStack() as stack:
            for worker in workers:
                stack.callback(self._end, worker, -math.inf if worker in busy else end)
            for worker in set(workers) - set(busy):  # so that they can tidy up after themselves
                worker.send(pickle.dumps(None))

    @staticmethod
    def _end(worker: _Worker, deadline: float) -> None:
        worker.end(max(0.0, deadline - time.monotonic()))
