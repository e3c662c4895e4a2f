"""Fast, faithful differential evolution, compiled with Numba."""

from fastde import problems
from fastde._minimize import minimize
from fastde._optimizer import Optimizer
from fastde._variants import variants
from fastde._version import __version__

__all__ = ["Optimizer", "__version__", "minimize", "problems", "variants"]
