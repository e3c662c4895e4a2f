"""The cheapest pressure vessel, whose plates come in whole sixteenths of an inch."""

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fastde


def cost(x):
    shell, head, radius, length = x / [16, 16, 1, 1]
    plates = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return plates + shell**2 * (3.1661 * length + 19.84 * radius)


def volume(x):
    return np.pi * x[2] ** 2 * (x[3] + 4 / 3 * x[2])


thick_enough = LinearConstraint([[1 / 16, 0, -0.0193, 0], [0, 1 / 16, -0.00954, 0]], 0, np.inf)
large_enough = NonlinearConstraint(volume, 1_296_000, np.inf)

result = fastde.minimize(
    cost,
    bounds=[(1, 99), (1, 99), (10, 200), (10, 200)],
    constraints=[thick_enough, large_enough],
    integrality=[True, True, False, False],
    seed=1,
)
print(f"cost {result.fun:.2f} at {result.x.round(3).tolist()}, violation {result.maxcv}")
