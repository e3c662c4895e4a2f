"""Elementary functions and random numbers, against NumPy and SciPy."""

import math

import numpy as np
import pytest
from scipy import stats

from fastde_kernels.machine.compiler import kernel
from fastde_kernels.machine.simd import LANES, lane_numbers, load, store
from fastde_kernels.machine.structs import Floats
from fastde_kernels.maths import elementary, randomness

COUNT = 40_000


def on_vectors(function, x):
    @kernel
    def apply(x: Floats, out: Floats) -> None:
        for i in range(0, len(x), LANES):
            store(out, i, function(load(x, i)))

    apply(x, out := np.empty_like(x))
    return out


def drawn(function, stream=12345):
    @kernel
    def draw(stream: int, out: Floats) -> None:
        for i in range(0, len(out), LANES):
            store(out, i, function(stream, i + lane_numbers()))

    draw(stream, out := np.empty(COUNT))
    return out


@pytest.mark.parametrize(
    ("function", "reference"),
    [
        (elementary.sin_turns, lambda x: np.sin(math.tau * (x - np.rint(x)))),
        (elementary.cos_turns, lambda x: np.cos(math.tau * (x - np.rint(x)))),
        (elementary.sin_squared, lambda x: np.sin(math.pi * (x - np.rint(x))) ** 2),
    ],
)
def test_waves(function, reference):
    x = np.random.default_rng(0).normal(size=COUNT) * np.logspace(-9, 9, COUNT)
    np.testing.assert_allclose(on_vectors(function, x), reference(x), rtol=0, atol=2e-15)


def test_exp_and_log():
    x = np.linspace(-700, 700, COUNT)
    np.testing.assert_allclose(on_vectors(elementary.exp, x), np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(on_vectors(elementary.log, np.exp(x)), x, rtol=1e-15, atol=1e-15)
    assert on_vectors(elementary.exp, np.tile([-1e9, 1e9], 4))[:2].tolist() == [0, math.inf]


@pytest.mark.parametrize(
    ("function", "law"),
    [(randomness.uniform, "uniform"), (randomness.normal, "norm"), (randomness.cauchy, "cauchy")],
)
def test_distributions(function, law):
    sample = drawn(function)
    assert stats.kstest(sample, law).pvalue > 0.001
    assert abs(stats.spearmanr(sample[1:], sample[:-1]).statistic) < 0.02


def test_neighbouring_streams_are_unrelated():
    assert abs(np.corrcoef(drawn(randomness.uniform, 1), drawn(randomness.uniform, 2))[0, 1]) < 0.02


def test_a_filled_column_has_the_same_draws():
    @kernel
    def fill(column: Floats, scratch: Floats) -> None:
        randomness.fill_normal(column, 12345, COUNT, scratch)

    fill(column := np.empty(COUNT), np.empty(COUNT))
    np.testing.assert_array_equal(column, drawn(randomness.normal))
