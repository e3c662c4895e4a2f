"""Taguchi's crossover: an orthogonal array of experiments decides each coordinate.

Row k takes coordinate j = 1 ... D from the mutant when popcount(k AND j) is even.
"""

import math

from fastde_kernels.machine.compiler import inline, kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, load, store, to_int32, where
from fastde_kernels.machine.structs import Floats, Ints, Matrix
from fastde_kernels.state.keys import NOT_A_NUMBER, distance


def experiments_for(dim: int) -> int:
    """Equation 16."""
    return max(4, 1 << dim.bit_length())


@kernel
def build_experiments(rows: Matrix, first: int, count: int, mutant: Floats, target: Floats) -> None:
    for j in range(0, len(mutant), LANES):
        coordinate = to_int32(lane_numbers()) + (j + 1)
        for k in range(count):
            folded = coordinate & (first + k)
            for shift in (16, 8, 4, 2, 1):
                folded ^= folded << shift
            store(rows, (k, j), where(folded < 0, load(target, j), load(mutant, j)))


@inline
def _gap(key: int, ideal: int) -> float:
    """A first usable value is as good as can be, where the population has none."""
    return 0.0 if key < NOT_A_NUMBER <= ideal else distance(key, ideal)


@kernel
def find_effects(keys: Ints, count: int, ideal: int, effects: Floats) -> None:
    """Set effects[j] to the mutant's SNR sum less the target's, for coordinate j (18 and 22)."""
    nearest = math.inf
    for k in range(count):
        effects[k] = _gap(keys[k], ideal)
        nearest = min(nearest, effects[k])
    for k in range(count):
        effects[k] = 1.0 if effects[k] == nearest else (nearest / effects[k]) ** 2
    half = 1
    while half < count:  # those signed sums are the Walsh-Hadamard transform
        for pair in range(count // 2):
            k = pair + (pair & -half)
            a, b = effects[k], effects[k + half]
            effects[k], effects[k + half] = a + b, a - b
        half *= 2


@kernel
def compose_trial(trial: Floats, effects: Floats, mutant: Floats, target: Floats) -> None:
    """`effects` needs a vector of room beyond the padded dimension."""
    for j in range(0, len(mutant), LANES):
        store(trial, j, where(load(effects, j + 1) > 0.0, load(mutant, j), load(target, j)))
