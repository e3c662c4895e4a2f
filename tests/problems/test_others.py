"""The classic suite against its formulas, and the four-bar against the printed designs."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin, sqrt

from fastde import minimize, problems
from helpers import assert_same


def walls(x, edge):
    return 100 * np.sum(np.maximum(abs(x) - edge, 0) ** 4)


def penalized1(x):
    y = 1 + (x + 1) / 4
    inner = np.sum((y[:-1] - 1) ** 2 * (1 + 10 * sin(pi * y[1:]) ** 2))
    return pi / len(x) * (10 * sin(pi * y[0]) ** 2 + inner + (y[-1] - 1) ** 2) + walls(x, 10)


def penalized2(x):
    inner = np.sum((x[:-1] - 1) ** 2 * (1 + sin(3 * pi * x[1:]) ** 2))
    last = (x[-1] - 1) ** 2 * (1 + sin(2 * pi * x[-1]) ** 2)
    return 0.1 * (sin(3 * pi * x[0]) ** 2 + inner + last) + walls(x, 5)


def camel(x):
    a, b = x
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def ackley(x):
    return 20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(x**2))) - exp(np.mean(cos(2 * pi * x)))


FORMULAS = {
    "camel": camel,
    "sphere": lambda x: x @ x,
    "ackley": ackley,
    "penalized1": penalized1,
    "penalized2": penalized2,
    "griewank": lambda x: x @ x / 4000 - np.prod(cos(x / sqrt(np.arange(1, len(x) + 1)))) + 1,
    "rastrigin": lambda x: np.sum(x**2 - 10 * cos(2 * pi * x) + 10),
    "rosenbrock": lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2),
    "schwefel-2.22": lambda x: abs(x).sum() + abs(x).prod(),
    "schwefel-2.21": lambda x: abs(x).max(),
}
# Table 7 of Zhang and Yu (2021): DE, jDE and RUSDE.
# fmt: off
DESIGNS = {
    0.0135: [50.861491, 10.760724, 27.302929, 45.535705, 27.279789, 23.886111, -4.925943,
             59.604688, 3.6943843, 1.7660023, 2.470655, 2.9248265, 3.3459071, 3.7737419, 4.2562343],
    0.421: [41.744822, 9.7486632, 22.983601, 38.477082, 25.521236, 18.161774, -0.655142,
            55.047776, 3.7322061, 1.4301979, 2.5290628, 2.9902006, 3.4651034, 3.9645854, 4.6160322],
    0.0871: [50.921529, 10.555366, 25.963469, 44.544581, 24.896262, 19.182391, 1.6991638,
             57.587445, 3.658706, 1.6464615, 2.4183316, 2.8825657, 3.3720796, 3.8854152, 4.5596146],
}
# fmt: on


@pytest.mark.parametrize("name", FORMULAS)
def test_classic_values(name):
    problem = problems.classic(name)
    points = np.random.default_rng(0).uniform(*problem.bounds.T, (20, problem.dim))
    points *= np.logspace(-2, 0, 20)[:, None]
    np.testing.assert_allclose(problem(points), [*map(FORMULAS[name], points)], rtol=1e-11)


def test_noise_comes_from_the_runs_seed():
    quartic = problems.classic(3, dim=4)
    noise = quartic(np.ones((1_000, 4))) - (1 + 2 + 3 + 4)
    assert 0 < noise.min() < 0.02 < 0.98 < noise.max() < 1
    first, second = (minimize(quartic, seed=1, workers=n, polish=True) for n in (1, 2))
    assert_same(first, second)


@pytest.mark.parametrize(("error", "design"), DESIGNS.items())
def test_the_printed_linkages(error, design):
    assert problems.four_bar("six-points")(design) == pytest.approx(error, rel=0.005)


def test_linkage_penalties():
    problem, design = problems.four_bar(), np.array(DESIGNS[0.0871])
    assert 1e4 < problem(design[[*range(9), 10, 9, 11, 12, 13, 14]]) < 2e4  # out of order
    assert 2e4 < problem([60, 30, 1, 1, *design[4:]]) < 1e5  # not Grashof, and jammed
    assert np.isfinite(problem(np.zeros(15)))


def test_eighteen_points_can_be_traced():
    assert minimize(problems.four_bar("eighteen-points"), seed=1).fun < 0.2


def test_a_wrong_shape_or_name():
    with pytest.raises(ValueError, match=r"takes shape \(30,\)"):
        problems.classic("sphere")(np.zeros(3))
    with pytest.raises(ValueError, match="did you mean 'rastrigin'"):
        problems.classic("rastrigen")
