"""A short pass of variants and test problems at the sizes where an index is likeliest to slip.

NUMBA_BOUNDSCHECK=1 python tests/checked_pass.py [VARIANT ... | problems | callbacks]
"""

import itertools
import sys

import numba
import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastde
from fastde._settings.variants import algorithm_of
from helpers import shuffled_run

DIMS = (1, 7, 8, 9)  # around the length of a vector
_STRATEGIES = ("rand2exp", "currenttobest1bin", "best2bin")
_OPTIONS = {"de": [{"strategy": name, "updating": "immediate"} for name in _STRATEGIES]}


@numba.njit
def bumpy(x):
    total = 0.0
    for value in x:
        total += (value - 1.5) ** 2 - 3 * np.cos(4 * value)
    return total


def limits_for(dim):
    plane = LinearConstraint(np.ones(dim), 1, 1)
    return [{}, {"integrality": np.arange(dim) % 2 == 0}, {"constraints": plane}]


def run_variant(variant):
    algorithm = algorithm_of(variant)
    for options, dim in itertools.product([{}, *_OPTIONS.get(variant, [])], DIMS):
        smallest = algorithm.smallest_size(algorithm.options(**options))
        for size, limits in itertools.product((smallest, 8, 9, None), limits_for(dim)):
            settings = {"variant": variant, "options": options, "pop_size": size, **limits}
            fastde.minimize(bumpy, [(-5, 5)] * dim, max_evals=2_101 * dim, seed=1, **settings)
    run_other_variables(variant)
    if variant == "auto":
        run_many_variables()


def run_many_variables():
    """Groups of the least and the greatest size, overlapping ones, a chain, and none."""
    for number, dim in ((9, 127), (13, 165), (12, 104), (15, 120), (15, 121)):
        problem = fastde.problems.cec2013lsgo(number, dim, instance=1)
        fastde.minimize(problem, variant="auto", max_evals=300 * dim, pop_size=9, seed=1)


def run_other_variables(variant):
    """With a trace, and with values out of order where the variant allows that."""
    algorithm = algorithm_of(variant)
    kinds = [fastde.Real(1e-3, 9, log=True), fastde.Choice([4, 5, 6]), fastde.Integer(1, 9, True)]
    for dim, size in itertools.product(DIMS, (6, 9, None)):
        settings = {"variant": variant, "pop_size": size, "max_evals": 150 * dim, "seed": 1}
        settings["trace"] = True
        bounds = (kinds * 3)[:dim]
        fastde.minimize(bumpy, bounds, x0=fastde.minimize(bumpy, bounds, **settings), **settings)
        if algorithm.allows_asynchronous(algorithm.options()):
            optimizer = fastde.Optimizer(bounds[:1] * dim, asynchronous=True, **settings)
            shuffled_run(optimizer, bumpy, workers=11)


def run_callbacks():
    """The kernels that call a user's constraints and Python objectives."""
    pair = lambda x: (x[0] * x[-1], x.sum())
    for dim, function in itertools.product(DIMS, (pair, numba.njit(pair))):
        plane, box = LinearConstraint(np.ones(dim), 1, 1), [(-5, 5)] * dim
        constraints = [plane, NonlinearConstraint(function, [1, 0], [1, 9])]
        fastde.minimize(bumpy.py_func, box, constraints=constraints, max_evals=200, seed=1)
        fastde.differential_evolution(bumpy, box, constraints=constraints, maxiter=1, rng=1)


def run_problems():
    problems = fastde.problems
    made = [problems.four_bar(), problems.four_bar("eighteen-points"), problems.classic("camel")]
    made += [problems.classic(number, dim) for number in range(1, 11) for dim in (2, *DIMS[1:])]
    for make, count in ((problems.cec2014, 30), (problems.cec2017, 30), (problems.cec2022, 12)):
        made += [make(k + 1, dim, instance=1) for k in range(count) for dim in DIMS[1:]]
        made.append(make(1, 1, instance=1))
    made += [problems.cec2013lsgo(k + 1, dim, instance=1) for k in range(15) for dim in (8, 9, 77)]
    for problem in made:
        fastde.minimize(problem, variant="de", pop_size=9, max_evals=19, seed=1)


if __name__ == "__main__":
    others = {"problems": run_problems, "callbacks": run_callbacks}
    for name in sys.argv[1:] or [*fastde.variants(), *others]:
        others[name]() if name in others else run_variant(name)
        print(name, flush=True)
