"""The CEC suites as tables. They follow the organisers' code, where it and their reports differ."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastde_kernels.problems import basic


def _even(n: int) -> NDArray[np.float64]:
    return np.ones(n)


class Basic(NamedTuple):
    """A kernel, the scale of its input, and a further factor per coordinate."""

    kind: int
    scale: float = 1.0
    stretch: Callable[[int], NDArray[np.float64]] = _even


BASICS = {
    "elliptic": Basic(basic.SPHERE, stretch=lambda n: np.logspace(0, 3, n)),
    "cigar": Basic(basic.SPHERE, stretch=lambda n: np.where(np.arange(n) == 0, 1.0, 1e3)),
    "discus": Basic(basic.SPHERE, stretch=lambda n: np.where(np.arange(n) == 0, 1e3, 1.0)),
    "powers": Basic(basic.POWERS),
    "zakharov": Basic(basic.ZAKHAROV),
    "rosenbrock": Basic(basic.ROSENBROCK, 2.048 / 100),
    "ackley": Basic(basic.ACKLEY),
    "weierstrass": Basic(basic.WEIERSTRASS, 0.5 / 100),
    "griewank": Basic(basic.GRIEWANK, 600 / 100),
    "rastrigin": Basic(basic.RASTRIGIN, 5.12 / 100),
    "schwefel": Basic(basic.SCHWEFEL, 1000 / 100),
    "katsuura": Basic(basic.KATSUURA, 5 / 100),
    "happycat": Basic(basic.HAPPYCAT, 5 / 100),
    "hgbat": Basic(basic.HGBAT, 5 / 100),
    "grie_rosen": Basic(basic.GRIE_ROSEN, 5 / 100),
    "schaffer6": Basic(basic.SCHAFFER6),
    "schaffer7": Basic(basic.SCHAFFER7),
    "levy17": Basic(basic.LEVY17),
    "levy22": Basic(basic.LEVY22),
    "lunacek": Basic(basic.LUNACEK, 2 * 10 / 100),
}


@dataclass(frozen=True)
class Component:
    """Basic functions, each on so many tenths of the coordinates; several make a hybrid."""

    groups: tuple[tuple[str, int], ...]
    rotated: bool = True
    sigma: float = 0.0
    height: float = 1.0
    bias: float = 0.0

    @property
    def is_hybrid(self) -> bool:
        return len(self.groups) > 1


Function = tuple[Component, ...]


def _component(text: str, sigma: float = 0.0, height: float = 1.0, bias: float = 0.0) -> Component:
    """From "ackley", "schwefel*" (unrotated), or "cigar:3 hgbat:7" (a hybrid)."""
    words = [word.partition(":") for word in text.removesuffix("*").split()]
    groups = tuple((name, int(tenths or 10)) for name, _, tenths in words)
    return Component(groups, not text.endswith("*"), sigma, height, bias)


def _plain(texts: Mapping[int, str]) -> dict[int, Function]:
    return {number: (_component(text),) for number, text in texts.items()}


def _blend(*rows: tuple[str, float, float], biases: tuple[int, ...] = ()) -> Function:
    """A composition, from rows of (component, sigma, lambda). Biases default to 0, 100, 200..."""
    biases = biases or tuple(range(0, 100 * len(rows), 100))
    return tuple(_component(*row, bias) for row, bias in zip(rows, biases, strict=True))


def _blend_of_hybrids(texts: Mapping[int, str], *numbers: int) -> Function:
    return _blend(*((texts[k], sigma, 1) for k, sigma in zip(numbers, (10, 30, 50), strict=True)))


@dataclass(frozen=True)
class Suite:
    year: int
    functions: Mapping[int, Function]
    optima: Mapping[int, float]
    dims: tuple[int, ...]  # those of the competition
    further_dims: Mapping[int, tuple[int, ...]]  # dim: the functions that are defined there too

    @property
    def name(self) -> str:
        return f"cec{self.year}"

    def official_dims(self, function: int) -> list[int]:
        further = (dim for dim, functions in self.further_dims.items() if function in functions)
        return sorted([*self.dims, *further])


# fmt: off
_PLAIN_2014 = {
    1: "elliptic", 2: "cigar", 3: "discus", 4: "rosenbrock", 5: "ackley", 6: "weierstrass",
    7: "griewank", 8: "rastrigin*", 9: "rastrigin", 10: "schwefel*", 11: "schwefel",
    12: "katsuura", 13: "happycat", 14: "hgbat", 15: "grie_rosen", 16: "schaffer6",
    17: "schwefel:3 rastrigin:3 elliptic:4",
    18: "cigar:3 hgbat:3 rastrigin:4",
    19: "griewank:2 weierstrass:2 rosenbrock:3 schaffer6:3",
    20: "hgbat:2 discus:2 grie_rosen:3 rastrigin:3",
    21: "schaffer6:1 hgbat:2 rosenbrock:2 schwefel:2 elliptic:3",
    22: "katsuura:1 happycat:2 grie_rosen:2 schwefel:2 ackley:3",
}
_BOWLS = (("rosenbrock", 10, 1), ("elliptic", 20, 1e-6), ("cigar", 30, 1e-26),
          ("discus", 40, 1e-6), ("elliptic*", 50, 1e-6))

CEC2014 = Suite(
    2014,
    _plain(_PLAIN_2014) | {
        23: _blend(*_BOWLS),
        24: _blend(("schwefel*", 20, 1), ("rastrigin", 20, 1), ("hgbat", 20, 1)),
        25: _blend(("schwefel", 10, 0.25), ("rastrigin", 30, 1), ("elliptic", 50, 1e-7)),
        26: _blend(("schwefel", 10, 0.25), ("happycat", 10, 1), ("elliptic", 10, 1e-7),
                   ("weierstrass", 10, 2.5), ("griewank", 10, 10)),
        27: _blend(("hgbat", 10, 10), ("rastrigin", 10, 10), ("schwefel", 10, 2.5),
                   ("weierstrass", 20, 25), ("elliptic", 20, 1e-6)),
        28: _blend(("grie_rosen", 10, 2.5), ("happycat", 20, 10), ("schwefel", 30, 2.5),
                   ("schaffer6", 40, 5e-4), ("elliptic", 50, 1e-6)),
        29: _blend_of_hybrids(_PLAIN_2014, 17, 18, 19),
        30: _blend_of_hybrids(_PLAIN_2014, 20, 21, 22),
    },
    optima={k: 100.0 * k for k in range(1, 31)},
    dims=(10, 30, 50, 100),
    further_dims={2: (*range(1, 17), *range(23, 29)), 20: tuple(range(1, 31))},
)

_PLAIN_2017 = {
    1: "cigar", 2: "powers", 3: "zakharov", 4: "rosenbrock", 5: "rastrigin", 6: "schaffer7*",
    7: "lunacek", 8: "rastrigin", 9: "levy17", 10: "schwefel",
    11: "zakharov:2 rosenbrock:4 rastrigin:4",
    12: "elliptic:3 schwefel:3 cigar:4",
    13: "cigar:3 rosenbrock:3 lunacek:4",
    14: "elliptic:2 ackley:2 schaffer7:2 rastrigin:4",
    15: "cigar:2 hgbat:2 rastrigin:3 rosenbrock:3",
    16: "schaffer6:2 hgbat:2 rosenbrock:3 schwefel:3",
    17: "katsuura:1 ackley:2 grie_rosen:2 schwefel:2 rastrigin:3",
    18: "elliptic:2 ackley:2 rastrigin:2 hgbat:2 discus:2",
    19: "cigar:2 rastrigin:2 grie_rosen:2 weierstrass:2 schaffer6:2",
    20: "hgbat:1 katsuura:1 ackley:2 rastrigin:2 schwefel:2 schaffer7:2",
}
_SIX_FOLD = (("hgbat", 10, 10), ("rastrigin", 20, 10), ("schwefel", 30, 2.5), ("cigar", 40, 1e-26),
             ("elliptic", 50, 1e-6), ("schaffer6", 60, 5e-4))

CEC2017 = Suite(
    2017,
    _plain(_PLAIN_2017) | {
        21: _blend(("rosenbrock", 10, 1), ("elliptic", 20, 1e-6), ("rastrigin", 30, 1)),
        22: _blend(("rastrigin", 10, 1), ("griewank", 20, 10), ("schwefel", 30, 1)),
        23: _blend(("rosenbrock", 10, 1), ("ackley", 20, 10), ("schwefel", 30, 1),
                   ("rastrigin", 40, 1)),
        24: _blend(("ackley", 10, 10), ("elliptic", 20, 1e-6), ("griewank", 30, 10),
                   ("rastrigin", 40, 1)),
        25: _blend(("rastrigin", 10, 10), ("happycat", 20, 1), ("ackley", 30, 10),
                   ("discus", 40, 1e-6), ("rosenbrock", 50, 1)),
        26: _blend(("schaffer6", 10, 5e-4), ("schwefel", 20, 1), ("griewank", 20, 10),
                   ("rosenbrock", 30, 1), ("rastrigin", 40, 10)),
        27: _blend(*_SIX_FOLD),
        28: _blend(("ackley", 10, 10), ("griewank", 20, 10), ("discus", 30, 1e-6),
                   ("rosenbrock", 40, 1), ("happycat", 50, 1), ("schaffer6", 60, 5e-4)),
        29: _blend_of_hybrids(_PLAIN_2017, 15, 16, 17),
        30: _blend_of_hybrids(_PLAIN_2017, 15, 18, 19),
    },
    optima={k: 100.0 * k for k in range(1, 31)},
    dims=(10, 30, 50, 100),
    further_dims={2: (*range(1, 11), *range(23, 29)), 20: (*range(1, 11), *range(20, 29))},
)

CEC2022 = Suite(
    2022,
    _plain({
        1: "zakharov", 2: "rosenbrock", 3: "schaffer7*", 4: "rastrigin", 5: "levy22",
        6: "cigar:4 hgbat:4 rastrigin:2",
        7: "hgbat:1 katsuura:2 ackley:2 rastrigin:2 schwefel:1 schaffer7:2",
        8: "katsuura:3 happycat:2 grie_rosen:2 schwefel:1 ackley:2",
    }) | {
        9: _blend(*_BOWLS, biases=(0, 200, 300, 100, 400)),
        10: _blend(("schwefel*", 20, 1), ("rastrigin", 10, 1), ("hgbat", 10, 1),
                   biases=(0, 200, 100)),
        11: _blend(("schaffer6", 20, 5e-4), ("schwefel", 20, 1), ("griewank", 30, 10),
                   ("rosenbrock", 30, 1), ("rastrigin", 20, 10), biases=(0, 200, 300, 400, 200)),
        12: _blend(*_SIX_FOLD, biases=(0, 300, 500, 100, 400, 200)),
    },
    optima=dict(enumerate(
        (300.0, 400.0, 600.0, 800.0, 900.0, 1800.0, 2000.0, 2200.0, 2300.0, 2400.0, 2600.0, 2700.0),
        start=1,
    )),
    dims=(10, 20),
    further_dims={2: (*range(1, 6), *range(9, 13))},
)
# fmt: on

SUITES = {suite.name: suite for suite in (CEC2014, CEC2017, CEC2022)}
