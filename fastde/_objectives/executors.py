"""Sending work to our own processes, to any Executor, or to a Dask client."""

import atexit
import functools
import os
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

Submit = Callable[[Any], Any]  # takes an item, and gives a future

_ASSUMED_WIDTH = 32
_IDLE_SECONDS = 30
_LARGEST_SENT_EACH_TIME = 100_000  # bytes
# Processes take a while to start, so a pool waits here for the next run: (pid, size): pool.
_idle_pools: dict[tuple[int, int], Any] = {}
atexit.register(_idle_pools.clear)  # while loky's modules, which clean up after a pool, are whole


def is_dask_client(workers: Any) -> bool:
    return isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ()))


def width_of(workers: Any) -> int:
    """How many tasks run at once, as far as can be told."""
    if isinstance(workers, int):
        return workers
    if is_dask_client(workers):
        return max(1, sum(workers.nthreads().values()))
    return int(getattr(workers, "_max_workers", None) or _ASSUMED_WIDTH)


def result_of_task(task: Any) -> Any:
    try:
        return task.result()
    except Exception as error:
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            raise RuntimeError(
                "a worker process died: the objective may have crashed it or run out of memory. "
                f"Try workers=1 to see more. ({str(error).strip().splitlines()[0]})"
            ) from error
        raise


def _runner() -> Callable[[bytes | str, Any], Any]:
    """A nested function travels by value, so a worker need not import fastde to start."""

    def run(work: bytes | str, item: Any) -> Any:
        import pickle
        import sys
        import types

        kept = vars(sys.modules.setdefault("_fastde_worker", types.ModuleType("_fastde_worker")))
        if kept.get("source") != work:
            if isinstance(work, str):
                with open(work, "rb") as file:
                    kept["work"] = pickle.load(file)
            else:
                kept["work"] = pickle.loads(work)
            kept["source"] = work
        return kept["work"](item)

    return run


def pack(work: Any) -> bytes:
    """Pickle it, lambdas and closures too."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(work))
    except Exception as error:
        raise TypeError(
            f"the objective and its args cannot be sent to worker processes: {error}. "
            "Pass a ThreadPoolExecutor as workers, or workers=1"
        ) from error


@contextmanager
def _packed(work: Callable[[Any], Any]) -> Iterator[bytes | str]:
    """The pickled work if it is small; else a private file that each worker reads once."""
    packed = pack(work)
    if len(packed) <= _LARGEST_SENT_EACH_TIME:
        yield packed + uuid.uuid4().bytes  # unpickling ignores the tail, which tells runs apart
        return
    with tempfile.TemporaryDirectory(prefix="fastde-") as folder:
        path = Path(folder, "work")
        path.write_bytes(packed)
        yield str(path)


@contextmanager
def _own_processes(count: int, work: Callable[[Any], Any]) -> Iterator[Submit]:
    import loky

    with _packed(work) as packed:
        key, run, unfinished = (os.getpid(), count), _runner(), set()
        pool = _idle_pools.pop(key, None)
        pool = pool or loky.ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, initializer=_calm())

        def submit(item: Any) -> Any:
            task = pool.submit(run, packed, item)
            task.cancel = lambda: False  # loky's shutdown trips over a cancelled task; it ends all
            unfinished.add(task)
            task.add_done_callback(unfinished.discard)
            return task

        clean = False
        try:
            yield submit
            clean = all(task.done() for task in unfinished.copy())
        finally:
            if not clean or _idle_pools.setdefault(key, pool) is not pool:
                pool.shutdown(kill_workers=True)


def _calm() -> Callable[[], Any]:
    """Ctrl-C reaches the whole process group, and is the parent's to handle."""
    import signal

    return functools.partial(signal.signal, signal.SIGINT, signal.SIG_IGN)


@contextmanager
def submitter(workers: Any, work: Callable[[Any], Any]) -> Iterator[Submit]:
    """A function that starts `work(item)` somewhere among the workers."""
    if isinstance(workers, int):
        with _own_processes(workers, work) as submit:
            yield submit
    elif is_dask_client(workers):
        yield lambda item: workers.submit(work, item, pure=False)
    else:
        yield lambda item: workers.submit(work, item)
