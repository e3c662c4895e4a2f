"""How fastde scales with cores and dimensions. docs/evidence/speed.md quotes the figures.

python perf/scaling.py [sweep threads processes dimensions memory study]
"""

import functools
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fastde
from compare import ROOT
from first_call import run_script
from ratios import cec_costs
from timing import run_chosen, side_by_side

DIMS = (10, 30, 100, 300, 1_000, 3_000, 10_000)
FUNCTIONS = {1: "elliptic", 9: "Rastrigin", 22: "hybrid", 23: "composition"}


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


def dimensions() -> None:
    """The cost of an lshade-epsin evaluation on generated CEC 2014 functions, as a plot."""
    from matplotlib.figure import Figure

    axes = Figure((6.5, 4), layout="constrained").subplots()
    for number, name in FUNCTIONS.items():
        works = {}
        for dim in DIMS:
            problem = fastde.problems.cec2014(number, dim, instance=1)
            budget = min(10_000 * dim, max(18_000, 10**7 // dim))
            works[str(dim)] = functools.partial(_default_sized, problem, budget)
        costs = side_by_side(works, 3)
        axes.loglog(DIMS, [1e6 * cost for cost in costs.values()], "o-", label=f"F{number}, {name}")
        print(f"  F{number}: {costs['10000'] / costs['1000']:.1f} times from D = 1,000 to 10,000")
    axes.loglog(DIMS, [dim / 1_000 for dim in DIMS], ":", color="0.4", label="linear in D")
    axes.set(xlabel="dimension", ylabel="microseconds per evaluation, engine included")
    axes.legend(frameon=False)
    axes.figure.savefig(ROOT / "docs/pictures/dimensions.png", dpi=110)


def memory() -> None:
    """The peak memory of default runs on the largest composition at D = 10,000 (Linux)."""
    for variant in ("lshade-epsin", "lsrtde", "auto"):
        run_script(
            "import fastde, resource; problem = fastde.problems.cec2014(26, 10_000, instance=1); "
            f"fastde.minimize(problem, variant={variant!r}, callback=lambda r: r.nit == 8); "
            "peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20; "
            f"print(f'  {variant}: {{peak:.2f}} GiB')"
        )


def study() -> None:
    """The LSHADE-EpSin paper's study at D = 30, 30 functions x 51 runs, on two cores."""
    theirs, start = statistics.mean(cost["theirs"] for cost in cec_costs(30)), time.perf_counter()
    evaluations = _study(51, workers=2)
    print(f"  {time.perf_counter() - start:.0f} s for {evaluations:,} evaluations")
    print(f"  pygmo's cost implies {theirs * evaluations / 2:,.0f} s for as many, on two cores")


if __name__ == "__main__":
    run_chosen([sweep, threads, processes, dimensions, memory, study], __doc__.splitlines()[0])
