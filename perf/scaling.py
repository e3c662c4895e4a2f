"""How fastde scales with cores.

python perf/scaling.py [sweep threads processes study]
"""

import functools
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fastde
from ratios import cec_costs
from timing import run_chosen, side_by_side


def on_two_cores(label: str, work: functools.partial, rounds: int) -> None:
    seconds = side_by_side({str(n): lambda n=n: work(workers=n) and 1 for n in (1, 2)}, rounds)
    one, two = seconds.values()
    print(f"  {label}: {one:.2f} s on one, {two:.2f} s on two: {one / two:.2f} times")


def _study(runs: int, workers: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        settings = {"runs": runs, "workers": workers, "out": Path(folder, "study.db")}
        rows = fastde.sweep("lshade-epsin", "cec2014", 30, progress=False, **settings).rows()
    return sum(row["nfev"] for row in rows)


def sweep() -> None:
    """lshade-epsin on CEC 2014 at D = 30, into a file."""
    on_two_cores("30 functions x 4 runs", functools.partial(_study, 4), 3)


def _default_sized(problem: fastde.problems.Problem, budget: int, workers: int = 1) -> int:
    """A short run with the population that the default budget would get."""
    settings = {"pop_size": 18 * min(problem.dim, 100), "max_evals": budget, "xtol": 0}
    return fastde.minimize(problem, seed=1, workers=workers, **settings).nfev


def threads() -> None:
    """One run of 100,000 evaluations at D = 1,000, on generated CEC 2014 functions."""
    for number in (9, 23):
        problem = fastde.problems.cec2014(number, 1_000, instance=1)
        run = functools.partial(_default_sized, problem, 100_000)
        with ThreadPoolExecutor(2) as pool:
            apart = lambda run=run: sum(pool.map(run, [1, 1]))  # noqa: E731
            works = {"one": run, "two": functools.partial(run, 2), "apart": apart}
            one, two, apart = side_by_side(works).values()
        print(
            f"  F{number}: {one / two:.2f} times; two separate runs at once get {one / apart:.2f}"
        )


def processes() -> None:
    """200 evaluations of a Python objective that sleeps for 20 ms."""
    slow = lambda x: time.sleep(0.02) or x @ x  # noqa: E731
    for label, settings in (("20 members", {"variant": "de", "pop_size": 20}), ("10 to 4", {})):
        run = functools.partial(fastde.minimize, slow, [(-5, 5)] * 2, max_evals=200, **settings)
        on_two_cores(label, run, 1)


def study() -> None:
    """The LSHADE-EpSin paper's study at D = 30, 30 functions x 51 runs, on two cores."""
    theirs, start = statistics.mean(cost["theirs"] for cost in cec_costs(30)), time.perf_counter()
    evaluations = _study(51, workers=2)
    print(f"  {time.perf_counter() - start:.0f} s for {evaluations:,} evaluations")
    print(f"  pygmo's cost implies {theirs * evaluations / 2:,.0f} s for as many, on two cores")


if __name__ == "__main__":
    run_chosen([sweep, threads, processes, study], __doc__.splitlines()[0])
