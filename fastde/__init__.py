"""Fast, faithful differential evolution, compiled with Numba."""

from fastde import problems
from fastde._minimize import minimize
from fastde._optimizer import Optimizer
from fastde._scipy.evolution import differential_evolution
from fastde._scipy.method import scipy_method
from fastde._settings.variants import variants
from fastde._study.results import load_results
from fastde._study.sweeping import sweep
from fastde._version import __version__

__all__ = [
    "Optimizer",
    "__version__",
    "differential_evolution",
    "load_results",
    "minimize",
    "problems",
    "scipy_method",
    "sweep",
    "variants",
]
