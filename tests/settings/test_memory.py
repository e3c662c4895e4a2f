"""A control group's limit bounds the population, wherever the system keeps it."""

import pytest

from helpers import run_python

GIB = str(2**30)
SYSTEMS = {
    "a SLURM job": {
        "/proc/self/cgroup": "0::/slurm/job_7/step_0\n",
        "/sys/fs/cgroup/slurm/job_7/memory.max": GIB,
        "/sys/fs/cgroup/slurm/job_7/step_0/memory.max": "max",
    },
    "a container on version 1": {
        "/proc/self/cgroup": "5:cpu,cpuacct:/docker/a1\n4:memory:/docker/a1\n0::/\n",
        "/sys/fs/cgroup/memory/memory.limit_in_bytes": GIB,
    },
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_population_above_the_groups_limit_is_refused(system):
    code = f"""
        import pathlib
        from fastde import Optimizer

        def read_text(path):
            if str(path) not in files:
                raise FileNotFoundError(path)
            return files[str(path)]

        files, pathlib.Path.read_text = {SYSTEMS[system]!r}, read_text
        try:
            Optimizer([(0, 1)] * 1_000, pop_size=40_000)
        except ValueError as error:
            print(error)
    """
    assert "this process may use 1.0" in run_python(code)
