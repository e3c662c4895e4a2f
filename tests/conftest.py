import importlib
import subprocess
import sys
import textwrap
from contextlib import ExitStack
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

import fastde
from helpers import wait_for

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=fastde.variants())
def variant(request):
    return request.param


class Cluster(NamedTuple):
    client: object
    address: str
    workers: list


@pytest.fixture
def cluster(tmp_path_factory):
    """A Dask scheduler and two worker processes, on loopback."""
    distributed, folder = pytest.importorskip("distributed"), tmp_path_factory.mktemp("dask")
    contact = folder / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", contact]
    with ExitStack() as stack:

        def start(role, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *shared, *options]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        wait_for(contact.exists)
        client = stack.enter_context(distributed.Client(scheduler_file=contact, timeout=100))
        client.wait_for_workers(2, timeout=100)
        yield Cluster(client, client.scheduler.address, workers)


@pytest.fixture
def write_module(tmp_path, monkeypatch):
    """Writes a user's module into a folder on sys.path, and imports it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(name, source):
        path = tmp_path / f"{name.replace('.', '/')}.py"
        path.parent.mkdir(exist_ok=True)
        path.write_text(textwrap.dedent(source))
        importlib.invalidate_caches()
        return importlib.import_module(name.removesuffix(".__init__"))

    yield write
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
