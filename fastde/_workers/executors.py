"""The caller's own workers: an Executor, a Dask client, or a map."""

import functools
import math
import os
import pickle
import queue
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence, Sized
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from fastde._workers.dependencies import Dependencies
from fastde._workers.errors import Carried, WorkerDied, text_of
from fastde._workers.functions import mentions_of
from fastde._workers.guest import Errand, NeedsParcel, at_home
from fastde._workers.packing import pack
from fastde._workers.surroundings import Setup
from fastde._workers.tasks import Reply, Work, delivered

_ASSUMED_WIDTH = 32
_QUEUED_PER_WORKER = 4
_QUEUED_ON_A_CLUSTER = 1_000  # an adaptive one grows with the work that it sees waiting
_LARGEST_SENT_EACH_TIME = 20_000  # bytes


def is_dask_client(workers: Any) -> bool:
    return isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ()))


def width_of(workers: Any) -> int:
    if is_dask_client(workers):
        return max(1, sum(workers.nthreads().values()))
    return int(getattr(workers, "_max_workers", None) or _ASSUMED_WIDTH)


def gathered(args: Any) -> Any:
    """With the data of Dask's futures in their place."""
    distributed: Any = sys.modules.get("distributed")
    if distributed is not None and isinstance(args, distributed.Future):
        return args.result()
    if distributed is None or type(args) not in (tuple, list, dict):
        return args
    parts = list(args.values() if type(args) is dict else args)
    data = [gathered(part) for part in parts]
    if all(new is old for new, old in zip(data, parts, strict=True)):
        return args
    return dict(zip(args, data, strict=True)) if type(args) is dict else type(args)(data)


def initializer_of(workers: Any) -> Callable[[], Any] | None:
    """Of the standard library's pools, and of those that are modelled on them."""
    pool = getattr(workers, "__self__", workers)  # a pool's map
    initializer = getattr(pool, "_initializer", None)
    return initializer and functools.partial(initializer, *getattr(pool, "_initargs", ()))


def _setup_of(workers: Any) -> Setup:
    initializer: Any = initializer_of(workers)
    if initializer is None:
        return Setup(is_ours=False, is_prepared=is_dask_client(workers))
    while isinstance(initializer, functools.partial):
        initializer = initializer.func
    if (code := getattr(initializer, "__code__", None)) is None:
        return Setup(False, True, mentioned=frozenset([getattr(initializer, "__name__", "")]))
    return Setup(False, True, mentions_of(code).assigned, mentions_of(code).names)


def _in_turn(work: Work, item: Any) -> Any:
    from fastde_kernels.machine.threads import turn_at_numbas_threads

    with turn_at_numbas_threads():
        return work(item)


class _Consignment:
    """Some work, as it is called on threads and as it is packed for other processes."""

    def __init__(self, workers: Any, work: Work) -> None:
        self._setup = _setup_of(workers)
        self._lock = threading.Lock()
        self._parcel: bytes | None = None
        self._needs: Dependencies | None = None
        self.work = work
        if "numba" in sys.modules:
            self._needs = Dependencies(work, is_fresh=False)
            if self._needs.is_parallel:
                self.work = functools.partial(_in_turn, work)
        self.token = uuid.uuid4().hex
        at_home[os.getpid(), self.token] = self

    @property
    def doubts(self) -> list[str]:
        """A worker that was prepared may rightly differ from the caller."""
        if self._parcel is None or self._needs is None or self._setup.is_prepared:
            return []
        return self._needs.doubts

    def parcel(self) -> bytes:
        """Made when it is first needed, since what stays on threads need not pickle."""
        with self._lock:
            if self._parcel is None:
                self._needs = self._needs or Dependencies(self.work, is_fresh=False)
                self._parcel = pickle.dumps(pack(self.work, self._needs, self._setup))
            return self._parcel


class _Courier:
    """Calls the work where it is, and becomes an Errand when a pool pickles it."""

    def __init__(self, consignment: _Consignment, brings_parcel: bool = False) -> None:
        self._consignment = consignment
        self._brings_parcel = brings_parcel

    def __call__(self, items: Sequence[Any]) -> Any:
        return Errand(self._consignment.token, None)(items)

    def __reduce__(self) -> tuple[Any, ...]:
        parcel = self._consignment.parcel()
        is_brought = self._brings_parcel or len(parcel) <= _LARGEST_SENT_EACH_TIME
        return Errand, (self._consignment.token, parcel if is_brought else None)


class ExecutorPool:
    def __init__(self, executor: Any, work: Work) -> None:
        self._executor = executor
        self._consignment = _Consignment(executor, work)
        self._is_dask = is_dask_client(executor)
        if self._is_dask and executor.scheduler_info()["address"].partition(":")[0] != "inproc":
            self._consignment.parcel()  # Dask would bury the reason why it cannot be made
        self._tasks: dict[Any, tuple[Any, Sequence[Any], Any]] = {}  # ticket, items, for whom
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @property
    def width(self) -> int:
        return width_of(self._executor)

    @property
    def room(self) -> int:
        most = _QUEUED_ON_A_CLUSTER if self._is_dask else _QUEUED_PER_WORKER * self.width
        return most - len(self._tasks)

    @property
    def doubts(self) -> list[str]:
        return self._consignment.doubts

    def _submit(self, ticket: Any, items: Sequence[Any], parcel_for: Any = None) -> None:
        courier = _Courier(self._consignment, brings_parcel=parcel_for is not None)
        try:
            task = (
                self._submit_to_dask(courier, items)
                if self._is_dask
                else self._executor.submit(courier, items)
            )
        except BrokenExecutor as error:
            task = Future()
            task.set_exception(error)
        self._tasks[task] = (ticket, items, parcel_for)
        task.add_done_callback(self._done.put)

    def _submit_to_dask(self, courier: _Courier, items: Sequence[Any]) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # it goes once to each worker
            call = functools.partial(courier, items)  # Dask would search a list for its own keys
            return self._executor.submit(call, key=f"fastde-{uuid.uuid4().hex}")

    def send(self, ticket: Any, items: Sequence[Any], seconds: float = math.inf) -> None:
        self._submit(ticket, items)

    def _reply_to(self, task: Any) -> Reply | None:
        ticket, items, _ = self._tasks.pop(task)
        try:
            answer = task.result()
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                death = WorkerDied(text_of(error).strip().partition("\n")[0])
                death.__cause__, death.is_replaced = error, self._is_dask
                return Reply(ticket, [], death)
            raise
        if not isinstance(answer, NeedsParcel):
            return Reply(ticket, answer[0], delivered(answer[1]))
        is_on_its_way = any(whom == answer.worker for _, _, whom in self._tasks.values())
        self._submit(ticket, items, None if is_on_its_way else answer.worker)
        return None

    def collect(self, seconds: float) -> list[Reply]:
        try:
            done = [self._done.get(timeout=seconds)]
        except queue.Empty:
            return []
        done += [self._done.get() for _ in range(self._done.qsize())]
        return [reply for reply in map(self._reply_to, done) if reply is not None]

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()


class _Mapped:
    """A function of one item, as a map expects."""

    def __init__(self, courier: _Courier) -> None:
        self._courier = courier

    def __call__(self, item: Any) -> Any:
        results, error = self._courier([item])
        if error is not None:
            raise error
        return results[0]


class Mapper:
    def __init__(self, map_like: Callable[..., Any], work: Work) -> None:
        self._map = map_like
        self._consignment = _Consignment(map_like, work)
        self._function = _Mapped(_Courier(self._consignment, brings_parcel=True))

    @property
    def doubts(self) -> list[str]:
        return self._consignment.doubts

    def __call__(self, items: list[Any]) -> Iterator[Any]:
        """The results in order, each as soon as the map gives it."""
        count = 0
        try:
            results = self._map(self._function, items)
            if isinstance(results, Sized):
                _check_count(len(results), items)
            for count, result in enumerate(results, 1):
                if count <= len(items):
                    yield result
        except Carried as carried:
            error = carried.original()
            raise error from error.__cause__
        _check_count(count, items)


def _check_count(count: int, items: list[Any]) -> None:
    if count != len(items):
        raise ValueError(f"the map in workers gave {count} results for {len(items)} items")
