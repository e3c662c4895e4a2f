"""Fast, faithful differential evolution, compiled with Numba."""

from fastde import problems
from fastde._minimize import minimize
from fastde._optimizer import Optimizer
from fastde._study.results import load_results
from fastde._study.sweeping import sweep
from fastde._variants import variants
from fastde._version import __version__

__all__ = ["Optimizer", "__version__", "load_results", "minimize", "problems", "sweep", "variants"]
