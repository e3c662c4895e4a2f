"""The life of one of our worker processes."""

import contextlib
import os
import pickle
import signal
import sys
import threading
from typing import Any

from fastde._workers.descendants import end_marked, enter_windows_job
from fastde._workers.errors import Carried
from fastde._workers.surroundings import thread_settings
from fastde._workers.tasks import TASK_SECONDS, Work, work_through
from fastde._workers.unpacking import unpack


class _Server:
    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._lock = threading.Lock()
        self._results: list[Any] = []
        self._reported = 0

    def report_progress(self) -> None:
        """So that results do not wait behind a slow item of the same task."""
        with self._lock:
            results = self._results.copy()
            if len(results) > self._reported:
                self._connection.send((results, None, False))
                self._reported = len(results)

    def _reply(self, error: BaseException | None) -> None:
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(Exception):
                stream.flush()
        with self._lock:
            self._connection.send(
                (self._results, None if error is None else Carried.of(error), True)
            )
            self._results, self._reported = [], 0

    def _serve_tasks(self, work: Work) -> None:
        while (items := self._connection.recv()) is not None:
            self._reply(work_through(work, items, self._results))

    def serve(self) -> None:
        parcel = pickle.loads(self._connection.recv_bytes())
        try:
            work = unpack(parcel, contextlib.ExitStack())
        except BaseException as error:
            while self._connection.recv() is not None:
                self._reply(error)
            return
        surroundings = parcel.surroundings
        del parcel  # a second copy of all the data
        self._connection.send(([], None, False))  # it is ready, and its first task's time starts
        with thread_settings(surroundings):
            self._serve_tasks(work)


def _watch(server: _Server, lifeline: Any, mark: str) -> None:
    """End this process, and all that it started, once the caller is gone."""
    parent = os.getppid()
    with contextlib.suppress(OSError):
        # A fork of the caller keeps the lifeline open, hence the second test.
        while not lifeline.poll(TASK_SECONDS) and os.getppid() == parent:
            server.report_progress()
    end_marked(mark)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def serve(connection: Any, lifeline: Any, mark: str) -> None:
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the caller's to handle
        enter_windows_job()
    else:
        os.setsid()  # likewise; and its own children can be ended with it
        for end in (connection, lifeline):
            os.set_inheritable(end.fileno(), False)
    server = _Server(connection)
    watcher = threading.Thread(target=_watch, args=(server, lifeline, mark), daemon=True)
    watcher.start()
    try:
        server.serve()
    except (EOFError, OSError):  # the caller is gone
        watcher.join()
