"""What the drop-in gains under fitting libraries that call SciPy's differential_evolution.

    python perf/libraries.py

It needs `pip install --group peers`. Each fit runs with five seeds, and with each solver in turn.
"""

import functools
import statistics
import time
from collections.abc import Callable
from types import ModuleType
from typing import Any
from unittest import mock

import lmfit
import numpy as np
import pwlf
import scipy.optimize
from refnx.analysis import CurveFitter, Objective
from refnx.reflect import SLD, ReflectModel

import fastde

SEEDS = range(5)
SOLVERS = {"SciPy": scipy.optimize.differential_evolution, "fastde": fastde.differential_evolution}
NOISE = np.random.default_rng(0).normal(size=200)


def damped_wave(seed: int) -> None:
    t = np.linspace(0, 10, len(NOISE))

    def wave(t: np.ndarray, height: float, decay: float, frequency: float, phase: float) -> Any:
        return height * np.exp(-decay * t) * np.sin(frequency * t + phase)

    model = lmfit.Model(wave)
    for name, high in {"height": 10, "decay": 2, "frequency": 20, "phase": 6.3}.items():
        model.set_param_hint(name, value=1, min=0, max=high)
    observed = wave(t, 2, 0.3, 4, 1) + 0.1 * NOISE
    model.fit(observed, t=t, method="differential_evolution", fit_kws={"seed": seed})


def four_segments(seed: int) -> None:
    x = np.linspace(0, 10, len(NOISE))
    y = np.interp(x, [0, 2, 5, 7, 10], [0, 3, 1, 4, 2]) + 0.1 * NOISE
    pwlf.PiecewiseLinFit(x, y, seed=seed).fit(4)


def film_on_silicon(seed: int) -> None:
    film = SLD(3.5)(200, 4)
    model = ReflectModel(SLD(0) | film | SLD(2.07)(0, 3))
    q = np.linspace(0.01, 0.25, len(NOISE))
    data = (q, model(q) * (1 + 0.03 * NOISE), 0.03 * model(q))
    for parameter, limits in (
        (film.thick, (50, 500)),
        (film.sld.real, (1, 6)),
        (film.rough, (1, 15)),
    ):
        parameter.setp(np.mean(limits), vary=True, bounds=limits)
    CurveFitter(Objective(model, data)).fit("differential_evolution", seed=seed, verbose=False)


def measure(
    module: ModuleType, fit: Callable[[int], None], solver: Callable[..., Any], seed: int
) -> tuple[float, int, float]:
    """The whole fit's seconds, its evaluations, and the least value."""
    results = []

    @functools.wraps(solver)
    def noted(*arguments: Any, **settings: Any) -> Any:
        results.append(solver(*arguments, **settings))
        return results[-1]

    with mock.patch.object(module, "differential_evolution", noted):
        start = time.perf_counter()
        fit(seed)
        return time.perf_counter() - start, results[0].nfev, results[0].fun


def main() -> None:
    fits = {
        "lmfit": (lmfit.minimizer, damped_wave),
        "pwlf": (pwlf.pwlf, four_segments),
        "refnx": (scipy.optimize, film_on_silicon),
    }
    for library, (module, fit) in fits.items():
        runs: dict[str, list[Any]] = {name: [] for name in SOLVERS}
        for seed in (0, *SEEDS):  # the first round loads what is needed
            for name, solver in SOLVERS.items():
                runs[name].append(measure(module, fit, solver, seed))
        theirs, ours = (np.array(each[1:]).T for each in runs.values())
        whole = theirs[0].sum() / ours[0].sum()
        each = whole * ours[1].sum() / theirs[1].sum()
        least = ", ".join(f"{statistics.median(side[2]):.6g}" for side in (theirs, ours))
        print(
            f"{library}: {whole:.2f} times for a fit, {each:.2f} for an evaluation; least: {least}"
        )


if __name__ == "__main__":
    main()
