"""fastde's speed on one thread, as ratios measured side by side, for docs/evidence/speed.md.

python perf/ratios.py [engine cec python shim everyday contender variants start]
"""

import functools
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import fastde
import rivals
from first_call import installed_wheel, script_seconds
from timing import run_chosen, side_by_side
from workloads import BOX, drop_in, everyday_runs, python_sphere, sphere

bind = functools.partial


def show(label: str, ours: float, theirs: float) -> None:
    print(
        f"  {label:30}{1e9 * ours:8,.0f} ns against {1e9 * theirs:7,.0f}: {theirs / ours:.1f} times"
    )


def engine() -> None:
    """lshade on a jitted sphere, against genoxide's L-SHADE on a batched NumPy sphere."""
    for dim in (10, 30, 100):
        run = (rivals.sphere_task(dim), 10_000 * dim)
        works = {"ours": bind(rivals.ours, "lshade", *run), "theirs": bind(rivals.genoxide, *run)}
        show(f"D = {dim}", **side_by_side(works, 11))


def cec_costs(dim: int) -> list[dict[str, float]]:
    """pygmo's cost does not change during a run, so a short one stands for it."""
    tasks = [rivals.cec_task(number, dim) for number in range(1, 31)]
    return [
        side_by_side(
            {
                "ours": bind(rivals.ours, "lshade-epsin", task, 10_000 * dim),
                "theirs": bind(rivals.pygmo, task, 5_100 if dim <= 30 else 1_100),
            },
            3 if dim <= 30 else 1,
        )
        for task in tasks
    ]


def cec() -> None:
    """Whole lshade-epsin runs on CEC 2014, against pygmo's sade on pygmo's cec2014."""
    for dim in (30, 100):
        costs = cec_costs(dim)
        means = [statistics.geometric_mean(each[who] for each in costs) for who in costs[0]]
        show(f"D = {dim}, geometric mean", *means)
        ranked = sorted(range(30), key=lambda k: costs[k]["theirs"] / costs[k]["ours"])
        for word, k in (("least", ranked[0]), ("most", ranked[-1])):
            show(f"D = {dim}, {word}: F{k + 1}", **costs[k])


def _scipy_style(solve: Callable[..., Any], **settings: Any) -> int:
    return solve(python_sphere, BOX, maxiter=100, rng=1, **settings).nfev


def python() -> None:
    """minimize on the Python function x.dot(x) at D = 30."""
    run = (rivals.Task(30, python_sphere), 300_000)
    works = {
        "ours": bind(rivals.ours, "lshade-epsin", *run),
        "genoxide": bind(rivals.genoxide, *run),
    }
    costs = side_by_side(works | {"SciPy": bind(_scipy_style, optimize.differential_evolution)})
    for rival in ("genoxide", "SciPy"):
        show(f"against {rival}", costs["ours"], costs[rival])


def shim() -> None:
    """fastde.differential_evolution against SciPy's, on x.dot(x) at D = 10."""
    solvers = {"ours": fastde.differential_evolution, "theirs": optimize.differential_evolution}
    for label, settings in (("deferred", {"updating": "deferred"}), ("the defaults", {})):
        works = {who: bind(drop_in, solve, **settings) for who, solve in solvers.items()}
        show(label, **side_by_side(works))


def everyday() -> None:
    """A whole run at D = 10 with a constraint or a callback, over the plain run."""
    works = {name: lambda run=run: bool(run()) for name, run in everyday_runs().items()}
    for name, seconds in (costs := side_by_side(works, 21)).items():
        plain = costs["python" if name.startswith("python") else "jitted"]
        print(f"  {name:20}{1e3 * seconds:7.1f} ms {seconds / plain:6.2f}")


def contender() -> None:
    """The f that a user's algorithm gets, over the bare problem: 100 points a call at D = 30."""

    def measure(f: Callable[..., Any], bounds: np.ndarray, max_evals: int, seed: int) -> None:
        batches = np.random.default_rng(seed).uniform(*bounds.T, (300, 100, len(bounds)))
        works = {
            "f": lambda: sum(len(f(rows)) for rows in batches),
            "bare": lambda: sum(len(problem(rows)) for rows in batches),
        }
        costs = side_by_side(works, 15)
        print(f"  F{number:<4}{1e9 * costs['f']:6.0f} ns {costs['f'] / costs['bare']:6.2f}")

    for number in (1, 5, 11, 21):
        problem = fastde.problems.cec2017(number, 30, instance=1)
        settings = {"instance": 1, "runs": 1, "max_evals": 10**7, "workers": 1, "progress": False}
        assert not fastde.sweep(measure, "cec2017", [30], [number], **settings).failed


def variants() -> None:
    """Each variant on a jitted sphere at D = 30, and its cost over lshade's."""
    run = (rivals.sphere_task(30), 300_000)
    costs = side_by_side({name: bind(rivals.ours, name, *run) for name in fastde.variants()}, 9)
    for name, cost in sorted(costs.items(), key=lambda item: item[1]):
        print(f"  {name:14}{1e9 * cost:6.0f} ns {cost / costs['lshade']:6.2f}")


def start() -> None:
    """A whole small script, over the same on SciPy."""
    with installed_wheel() as folder:
        cases = {
            "wheel, first run": script_seconds(installed=folder, empty_cache=True),
            "wheel, later runs": script_seconds(installed=folder),
            "sources, first run": script_seconds(3, empty_cache=True),
        }
    for case, costs in cases.items():
        shown = (
            f"{name} {cost:.2f} s ({cost / costs['SciPy']:.2f})" for name, cost in costs.items()
        )
        print(f"  {case:20}{', '.join(shown)}")
    calls = lambda: sum(fastde.minimize(sphere, BOX[:3], max_evals=1).nfev for _ in range(500))  # noqa: E731
    print(f"  A warm call's fixed cost is {1e6 * side_by_side({'': calls})['']:.0f} microseconds.")


if __name__ == "__main__":
    run_chosen(
        [engine, cec, python, shim, everyday, contender, variants, start], __doc__.splitlines()[0]
    )
