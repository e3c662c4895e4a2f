"""The experiments of the paper on fitness-correlated F."""

from fastde._papers.experiments.design import Column, Comparison, Experiment, Paper, built

PAPER = Paper(
    "fitness-f",
    'X. Zhu, H. Zhang and Y. Gao, "Correlations between the scaling factor and fitness values in '
    'differential evolution", IEEE Access 8, 2020.',
)
# The option `scale` that gives the column which the paper heads with this equation.
_SCALE_OF = {9: "eq10", 10: "eq9", 11: "eq12", 12: "eq11", 13: "eq13", 14: "eq14"}
# The vector, the equation that the paper prefers, the other one, and their two tables.
_VECTORS = [
    ("target", 10, 9, "2", "7"),
    ("base", 11, 12, "3", "8"),
    ("difference", 14, 13, "4", "9"),
]
_POWERS = ("3", "1", "1/2", "2", "1/3")
_SCHEMES = {
    "0.1": "0.1",
    "0.9": "0.9",
    "rand": "random",
    "SinDE": "sinusoidal",
    "SHADE": "shade",
    "FiADE": "fiade",
    "Rbs": "base-rank",
}
_LITERATURE = [
    built("(19)", "fitness-f"),
    *(built(heading, f"fitness-f[scale={scale}]") for heading, scale in _SCHEMES.items()),
]
_ESDER = built("EsDEr-NR", "fitness-f[scale=esder-nr]")
_SWAP = (
    "The paper's columns (9), (10) and (11) are what its printed equations 10, 9 and 12 give. "
    "We keep its headings, and the table of set-ups names the option behind each. "
    "So where a conclusion holds here, it holds for the opposite of the printed equation: F should "
    "grow with the target's value, and fall with the base vector's."
)
_UNEXPLAINED = (
    "That leaves equation 11 for its column (12). It is far worse than that column, and no other "
    "map of that equation, and no constant F that we tried, has its errors."
)
_TERMS = (
    "Equations 16 and 19 use the terms that the paper's text lists (equations 9, 12 and 14), which "
    "give its tables. The option as_printed gives the printed terms, which do not."
)
_RANK = "Rbs takes the rank of the base vector, which gives its column. The target's rank does not."


def _column(heading: str, equation: int, power: str, population: str) -> Column:
    options = [population, "" if power == "1" else f"power={power}", f"scale={_SCALE_OF[equation]}"]
    return built(heading, f"fitness-f[{','.join(filter(None, options))}]")


def _pair(equations: tuple[int, int], population: str = "") -> list[Column]:
    return [_column(f"({each})", each, "1", population) for each in equations]


def _powers(equation: int, population: str = "") -> list[Column]:
    return [_column(f"power {power}", equation, power, population) for power in _POWERS]


def _shifted(shift: float) -> Column:
    return built(f"shift {shift:g}", f"fitness-f[scale=eq16,shift={shift}]")


def _study(name: str, covers: str, question: str, comparisons: list[Comparison]) -> Experiment:
    return Experiment(
        name,
        PAPER,
        covers,
        question,
        "cec2014",
        51,
        comparisons,
        [_SWAP],
        claims_first_is_best=True,
    )


EXPERIMENTS = [
    Experiment(
        "fitness-f",
        PAPER,
        "Tables 6 and 12 to 15",
        "equation 19 against other rules for F, on CEC 2017",
        "cec2017",
        runs=51,
        comparisons=[
            Comparison(f"Tables {table} and 6", dim, [*_LITERATURE, _ESDER], [table], "6")
            for table, dim in {"12": 10, "13": 30, "14": 50, "15": 100}.items()
        ],
        notes=[_TERMS, _RANK],
        analyses=["signed-rank"],
        shows_scale=True,
    ),
    Experiment(
        "fitness-f-2014",
        PAPER,
        "Tables 10 and 11, Figures 8 to 10",
        "the same on CEC 2014",
        "cec2014",
        runs=51,
        comparisons=[
            Comparison(f"Table {table}", dim, _LITERATURE, [table], table)
            for table, dim in {"10": 30, "11": 50}.items()
        ],
        notes=[_TERMS, _RANK],
    ),
    _study(
        "fitness-f-directions",
        "Tables 2 to 4",
        "should F grow or fall with each vector's value?",
        [
            Comparison(
                f"Table {table}, the {vector} vector", 10, _pair((best, other)), [table], table
            )
            for vector, best, other, table, _ in _VECTORS
        ],
    )._replace(notes=[_SWAP, _UNEXPLAINED]),
    _study(
        "fitness-f-powers",
        "Tables 7 to 9, Figures 1 to 5",
        "is the cube the best map of F?",
        [
            Comparison(f"Table {table}, the {vector} vector", 10, _powers(best), [table], table)
            for vector, best, _, _, table in _VECTORS
        ],
    )._replace(shows_maps=True),
    _study(
        "fitness-f-fixed",
        "Table 5",
        "do those answers hold for a fixed population?",
        [
            Comparison(f"Table 5, the {aspect} for the {vector} vector", 10, columns)
            for vector, best, other, _, _ in _VECTORS
            for aspect, columns in {
                "direction": _pair((best, other), "population=fixed"),
                "power": _powers(best, "population=fixed"),
            }.items()
        ],
    ),
    _study(
        "fitness-f-shifts",
        "Figures 6 and 7",
        "is -0.2 the best shift of equation 16?",
        [Comparison("Figure 7", 10, [*map(_shifted, (-0.2, -0.3, -0.1, 0.0, 0.1, 0.2, 0.3))])],
    )._replace(notes=[_TERMS, "The paper prints no numbers for this study."], shows_maps=True),
]
