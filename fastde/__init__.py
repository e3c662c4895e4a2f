"""Fast, faithful differential evolution, compiled with Numba.

Start with `minimize`. `differential_evolution` replaces SciPy's function of that name, `Optimizer`
lets you evaluate the points yourself, and `sweep` compares algorithms on benchmark suites.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fastde._version import __version__

if TYPE_CHECKING:
    from fastde import problems, typing
    from fastde._bench.results import Results, load_results
    from fastde._bench.sweeping import sweep
    from fastde._minimize import minimize
    from fastde._optimizer import Optimizer
    from fastde._report.one_trace import plot_trace
    from fastde._scipy.evolution import differential_evolution
    from fastde._scipy.method import scipy_method
    from fastde._settings.variables import Choice, Integer, Real
    from fastde._settings.variants import variants

__all__ = [
    "Choice",
    "Integer",
    "Optimizer",
    "Real",
    "Results",
    "__version__",
    "differential_evolution",
    "load_results",
    "minimize",
    "plot_trace",
    "problems",
    "scipy_method",
    "sweep",
    "typing",
    "variants",
]

# Each is imported on first use, so that a worker process starts without Numba and SciPy.
_HOMES = {
    "Choice": "_settings.variables",
    "Integer": "_settings.variables",
    "Real": "_settings.variables",
    "Results": "_bench.results",
    "Optimizer": "_optimizer",
    "differential_evolution": "_scipy.evolution",
    "load_results": "_bench.results",
    "minimize": "_minimize",
    "plot_trace": "_report.one_trace",
    "scipy_method": "_scipy.method",
    "sweep": "_bench.sweeping",
    "variants": "_settings.variants",
}


def _load(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fastde' has no attribute {name!r}")
    module = importlib.import_module(f"fastde.{_HOMES.get(name, name)}")
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


if not TYPE_CHECKING:  # to a type checker it would make every misspelt name valid
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
