"""Speed and memory on large problems. docs/evidence/large-scale.md quotes the figures.

python perf/large.py [organisers threads growth memory]

`organisers` needs their package, which brings the official data:

    pip install cython wheel "setuptools<81"
    pip install --no-build-isolation cec2013lsgo
"""

import functools
import statistics
import time

import numpy as np

import fastde
from fastde_kernels.engine import loop
from first_call import run_script
from timing import run_chosen, side_by_side

DIMS = (1_000, 10_000)


def organisers() -> None:
    """An evaluation of each official function, against the organisers' C++."""
    from cec2013lsgo.cec2013 import Benchmark

    ratios = {}
    for number in range(1, 16):
        ours, theirs = fastde.problems.cec2013lsgo(number), Benchmark().get_function(number)
        points = np.random.default_rng(0).uniform(*ours.bounds.T, (200, ours.dim))
        works = {
            "ours": lambda f=ours, points=points: len(f(points)),
            "theirs": lambda f=theirs, points=points: len([*map(f, points)]),
        }
        costs = side_by_side(works)
        ratios[number] = costs["theirs"] / costs["ours"]
        print(f"  F{number:<3}{1e6 * costs['ours']:6.1f} µs, {ratios[number]:.1f} times as fast")
    print(f"  geometric mean: {statistics.geometric_mean(ratios.values()):.1f}")


def threads() -> None:
    """600,000 evaluations of auto on a generated F8 at D = 1,000, on one thread and on two."""
    problem = fastde.problems.cec2013lsgo(8, 1_000, instance=1)
    run = functools.partial(fastde.minimize, problem, variant="auto", max_evals=600_000, seed=1)
    one, two = side_by_side({n: lambda n=n: run(workers=int(n)).nfev for n in "12"}, 3).values()
    print(f"  {1e6 * one:.1f} µs against {1e6 * two:.1f}: {one / two:.2f} times")


def _own_cost(problem: fastde.problems.Problem, evaluations: int) -> float:
    """Of taking in a batch's values and making the next batch."""
    budget = 3_000 * problem.dim
    optimizer = fastde.Optimizer(problem.bounds, variant="auto", max_evals=budget, seed=1)
    optimizer.tell(problem(optimizer.ask()))
    state, seconds = optimizer._search.state, 0.0
    batch, first = state.batch, state.used
    while state.used < first + evaluations:
        batch.values[: batch.count] = problem(batch.points[: batch.count, : problem.dim])
        start = time.perf_counter()
        loop.take_values(state, batch.count)
        seconds += time.perf_counter() - start
    return seconds / (state.used - first)


def growth() -> None:
    """auto's own cost for an evaluation, over the first 30 D evaluations of generated functions."""
    for number in (1, 7, 8, 12, 15):
        problems = [fastde.problems.cec2013lsgo(number, dim, instance=1) for dim in DIMS]
        small, large = (_own_cost(each, 30 * each.dim) for each in problems)
        print(
            f"  F{number:<3}{1e6 * small:5.2f} µs and {1e6 * large:5.2f}: {large / small:.1f} times"
        )


def memory() -> None:
    """The peak memory at D = 10,000 with the default budget, early in the run (Linux)."""
    cases = {
        "auto, with its groups": ("variant='auto'", 250_000),
        "auto, in its epochs": ("variant='auto', options={'large_scale': False}", 20_000),
        "lshade-epsin": ("variant='lshade-epsin'", 20_000),
    }
    for label, (settings, evaluations) in cases.items():
        run_script(
            "import fastde, resource; p = fastde.problems.cec2013lsgo(8, 10_000, instance=1); "
            f"fastde.minimize(p, {settings}, callback=lambda r: r.nfev > {evaluations}); "
            "peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20; "
            f"print(f'  {label}: {{peak:.2f}} GiB')"
        )


if __name__ == "__main__":
    run_chosen([organisers, threads, growth, memory], __doc__.splitlines()[0])
