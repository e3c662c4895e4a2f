"""How often the default variant and SciPy reach the best known values of constrained problems.

    python benchmarks/constrained.py

Both get 10,000 D candidates. SciPy keeps its defaults, with tol=0 so that it uses them all, and its
polish on top. g01 to g09 are from the CEC 2006 suite.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint, differential_evolution

import fastde

TOLERANCE = 1e-4


class Design(NamedTuple):
    func: Callable[[np.ndarray], float]
    bounds: list[tuple[float, float]]
    constraints: Any
    best: float
    integrality: list[bool] | None = None


def at_most_zero(rows: Callable[..., Any]) -> NonlinearConstraint:
    return NonlinearConstraint(lambda x: rows(*x.tolist()), -np.inf, 0)


def g01_rows() -> LinearConstraint:
    rows = np.zeros((9, 13))
    for k, (a, b) in enumerate([(0, 1), (0, 2), (1, 2)]):
        rows[k, [a, b, 9 + a, 9 + b]] = 2, 2, 1, 1
        rows[3 + k, [k, 9 + k]] = -8, 1
        rows[6 + k, [3 + 2 * k, 4 + 2 * k, 9 + k]] = -2, -1, 1
    return LinearConstraint(rows, -np.inf, [10] * 3 + [0] * 6)


def g04_rows(x: np.ndarray) -> list[float]:
    a, b, c, d, e = x.tolist()
    return [
        85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e,
        80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c,
        9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d,
    ]


def g07(x: np.ndarray) -> float:
    weights, centres = np.array([1, 4, 1, 2, 5, 7, 2, 1]), np.array([10, 5, 3, 1, 0, 11, 10, 7])
    a, b = x[:2]
    return a * a + b * b + a * b - 14 * a - 16 * b + weights @ (x[2:] - centres) ** 2 + 45


def g07_rows(*x: float) -> list[float]:
    a, b, c, d, e, f, g, h, i, j = x
    return [
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c * c - 7 * d - 120,
        5 * a * a + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a * a + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e * e - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    ]


def g09(x: np.ndarray) -> float:
    a, b, c, d, e, f, g = x.tolist()
    first = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6
    return first + 7 * f * f + g**4 - 4 * f * g - 10 * f - 8 * g


def g09_rows(*x: float) -> list[float]:
    a, b, c, d, e, f, g = x
    return [
        2 * a * a + 3 * b**4 + c + 4 * d * d + 5 * e - 127,
        7 * a + 3 * b + 10 * c * c + d - e - 282,
        23 * a + b * b + 6 * f * f - 8 * g - 196,
        4 * a * a + b * b - 3 * a * b + 2 * c * c + 5 * f - 11 * g,
    ]


def vessel(x: np.ndarray) -> float:
    """The two thicknesses are whole sixteenths of an inch."""
    shell, head, r, length = x[0] / 16, x[1] / 16, x[2], x[3]
    plates = 0.6224 * shell * r * length + 1.7781 * head * r * r
    return plates + shell * shell * (3.1661 * length + 19.84 * r)


def vessel_rows(shell: float, head: float, r: float, length: float) -> list[float]:
    volume = np.pi * r * r * (length + 4 / 3 * r)
    return [0.0193 * r - shell / 16, 0.00954 * r - head / 16, 1_296_000 - volume]


def beam_rows(weld: float, length: float, t: float, b: float) -> list[float]:
    load, span, young, shear_modulus = 6_000, 14, 30e6, 12e6
    direct, radius = load / (2**0.5 * weld * length), np.hypot(length / 2, (weld + t) / 2)
    polar = 2**1.5 * weld * length * (length**2 / 12 + (weld + t) ** 2 / 4)
    twist = load * (span + length / 2) * radius / polar
    shear = (direct**2 + direct * twist * length / radius + twist**2) ** 0.5
    slender = 1 - t / (2 * span) * (young / (4 * shear_modulus)) ** 0.5
    return [
        shear - 13_600,
        6 * load * span / (b * t * t) - 30_000,
        weld - b,
        0.10471 * weld**2 + 0.04811 * t * b * (span + length) - 5,
        0.125 - weld,
        4 * load * span**3 / (young * t**3 * b) - 0.25,
        load - 4.013 * young * t * b**3 / (6 * span**2) * slender,
    ]


DESIGNS = {
    "g01": Design(
        lambda x: 5 * (x[:4] @ (1 - x[:4])) - x[4:].sum(),
        [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)],
        g01_rows(),
        -15,
    ),
    "g04": Design(
        lambda x: 5.3578547 * x[2] ** 2 + 0.8356891 * x[0] * x[4] + 37.293239 * x[0] - 40792.141,
        [(78, 102), (33, 45)] + [(27, 45)] * 3,
        NonlinearConstraint(g04_rows, [0, 90, 20], [92, 110, 25]),
        -30665.5386718,
    ),
    "g06": Design(
        lambda x: (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        [(13, 100), (0, 100)],
        at_most_zero(
            lambda a, b: [100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]
        ),
        -6961.8138756,
    ),
    "g07": Design(g07, [(-10, 10)] * 10, at_most_zero(g07_rows), 24.3062091),
    "g09": Design(g09, [(-10, 10)] * 7, at_most_zero(g09_rows), 680.6300574),
    "pressure vessel": Design(
        vessel,
        [(1, 99)] * 2 + [(10, 200)] * 2,
        at_most_zero(vessel_rows),
        6059.714335,
        [True, True, False, False],
    ),
    "welded beam": Design(
        lambda x: 1.10471 * x[0] ** 2 * x[1] + 0.04811 * x[2] * x[3] * (14 + x[1]),
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        at_most_zero(beam_rows),
        1.7248523,
    ),
}


def solve(design: Design, solver: str, seed: int) -> bool:
    limits = {"constraints": design.constraints, "integrality": design.integrality}
    if solver == "scipy":
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            settings = {"maxiter": 10_000 // 15 - 1, "tol": 0, "rng": seed}
            result = differential_evolution(design.func, design.bounds, **settings, **limits)
    else:
        result = fastde.minimize(design.func, design.bounds, variant=solver, seed=seed, **limits)
    return bool(result.maxcv <= 1e-8 and abs(result.fun / design.best - 1) <= TOLERANCE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("solvers", nargs="*", default=["lshade-epsin", "auto", "scipy"])
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    print("| solver |", *(f"{name} |" for name in DESIGNS))
    print("|---" * (len(DESIGNS) + 1) + "|")
    for solver in options.solvers:
        seeds = range(options.seeds)
        hits = [sum(solve(design, solver, seed) for seed in seeds) for design in DESIGNS.values()]
        print(f"| {solver} |", *(f"{count} |" for count in hits), flush=True)


if __name__ == "__main__":
    main()
