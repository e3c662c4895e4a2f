"""Time the workloads with `pytest perf --benchmark-enable`. Plain pytest runs each once."""

import pytest

from compare import is_slower
from workloads import WORKLOADS


@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(benchmark, name):
    work, benchmark.group = WORKLOADS[name](), name.partition("/")[0]
    if benchmark.enabled:
        work()  # compiles
    result = benchmark(work)
    assert not isinstance(result, dict) or result.success


def test_a_slowdown_must_be_large_and_repeat():
    assert is_slower([1.21, 1.18, 1.25, 0.98, 1.2])
    assert not is_slower([1.4, 1.3])
    assert not is_slower([1.07, 1.08, 1.07, 1.3, 1.09])
