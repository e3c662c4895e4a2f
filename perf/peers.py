"""Compare fastde with SciPy, pygmo, genoxide, minionpy and fcmaes, and draw the README's chart.

    python perf/peers.py
    python perf/peers.py --no-avx512     # prints only

It needs `pip install --group peers`. Everything runs on one thread, at D = 30.
"""

import argparse
import functools
import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import rivals
from compare import ROOT
from first_call import installed_wheel, script_seconds
from timing import side_by_side
from workloads import python_sphere

DIM, BUDGET, SEEDS = 30, 300_000, 5
SOLVERS: dict[str, Callable[..., int]] = {
    "fastde lshade-epsin": functools.partial(rivals.ours, "lshade-epsin"),
    "fastde auto": functools.partial(rivals.ours, "auto"),
    "genoxide": rivals.genoxide,
    "fcmaes": rivals.fcmaes,
    "pygmo": rivals.pygmo,
    "minionpy": rivals.minionpy,
    "SciPy": rivals.scipy,
}
# Numba compiles for AVX2, and NumPy leaves out its AVX-512 loops.
WITHOUT_AVX512 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
}
Column = dict[str, float]


def nanoseconds_per_evaluation(task: rivals.Task) -> Column:
    works = {name: functools.partial(solve, task, BUDGET // 3) for name, solve in SOLVERS.items()}
    return {name: 1e9 * seconds for name, seconds in side_by_side(works, 3).items()}


def milliseconds_to(error: float, number: int) -> Column:
    """The median over the seeds, in which a run that spends its budget counts as infinite."""
    task, times = rivals.cec_task(number, DIM), {name: [] for name in SOLVERS}
    for seed in range(1, SEEDS + 1):
        for name, solve in SOLVERS.items():
            start = time.perf_counter()
            try:
                solve(task, BUDGET, seed, 100 * number + error)
                times[name].append(1e3 * (time.perf_counter() - start))
            except rivals.Missed:
                times[name].append(math.inf)
    return {name: statistics.median(each) for name, each in times.items()}


def first_calls() -> dict[str, Column]:
    """Milliseconds for a whole small script, which is nearly all start-up."""
    with installed_wheel() as folder:
        cases = {
            "first run after pip install": script_seconds(installed=folder, empty_cache=True),
            "later runs": script_seconds(installed=folder),
            "first run after pip install -e": script_seconds(3, empty_cache=True),
        }
    names = {"default": "fastde lshade-epsin", "auto": "fastde auto", "SciPy": "SciPy"}
    return {
        f"ms a script: {case}": {shown: 1e3 * costs[name] for name, shown in names.items()}
        for case, costs in cases.items()
    }


def draw(columns: dict[str, Column]) -> None:
    from matplotlib.figure import Figure

    figure = Figure((11, 6.3), layout="constrained")
    panels = figure.subplots(3, 3, sharey="row", height_ratios=(7, 7, 3)).flat
    for panel, (title, column) in zip(panels, columns.items(), strict=True):
        colours = ["#d9480f" if name.startswith("fastde") else "#8a96a3" for name in column]
        lengths = [value if value < math.inf else 0 for value in column.values()]
        labels = [f"{length:,.0f}" if length else "not reached" for length in lengths]
        panel.bar_label(panel.barh(list(column), lengths, color=colours), labels, padding=3)
        panel.set(xticks=[], xlim=(0, 1.2 * max(lengths)), ylim=(len(column) - 0.5, -0.5))
        panel.set_title(title, loc="left", fontsize=11)
        panel.spines[["top", "right", "bottom"]].set_visible(False)
    figure.suptitle(
        "Shorter is better. Rows 1 and 2: D = 30, one thread, with F2, F7 and F9 from CEC 2014. "
        "Row 3: a tiny problem in a new process.",
        fontsize=11,
    )
    figure.savefig(ROOT / "docs/pictures/peers.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--no-avx512", action="store_true")
    without = parser.parse_args().no_avx512
    if without and not WITHOUT_AVX512.items() <= os.environ.items():
        sys.exit(subprocess.call([sys.executable, *sys.argv], env=os.environ | WITHOUT_AVX512))
    columns = {
        "ns per evaluation: sphere": nanoseconds_per_evaluation(rivals.sphere_task(DIM)),
        "ns per evaluation: F9": nanoseconds_per_evaluation(rivals.cec_task(9, DIM)),
        "ns per evaluation: Python x.dot(x)": nanoseconds_per_evaluation(
            rivals.Task(DIM, python_sphere)
        ),
        "ms to error 1e-8: F2": milliseconds_to(1e-8, 2),
        "ms to error 0.1: F7": milliseconds_to(0.1, 7),
        "ms to error 100: F9": milliseconds_to(100, 9),
    }
    print("| |", *(f"{title} |" for title in columns), "\n" + "|---" * (len(columns) + 1) + "|")
    for name in SOLVERS:
        cells = (
            f"{column[name]:,.0f} |".replace("inf", "not reached") for column in columns.values()
        )
        print(f"| {name} |", *cells)
    if not without:
        draw(columns | first_calls())


if __name__ == "__main__":
    main()
