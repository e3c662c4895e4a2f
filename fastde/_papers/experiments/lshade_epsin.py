"""The experiments of the LSHADE-EpSin paper."""

from fastde._papers.experiments.design import Comparison, Experiment, Paper, Timing, built

PAPER = Paper(
    "lshade-epsin",
    'N. H. Awad, M. Z. Ali, P. N. Suganthan and R. G. Reynolds, "An ensemble sinusoidal parameter '
    'adaptation incorporated with L-SHADE for solving CEC2014 benchmark problems", IEEE CEC 2016.',
)
_OWN = built("LSHADE-EpSin", "lshade-epsin")
_RIVALS = [
    built(heading, heading.lower().replace("l-shade", "lshade"))
    for heading in ("CoDE", "dynNP-jDE", "SaDE", "JADE", "SHADE", "L-SHADE")
]
_WALK = (
    "The Gaussian walk follows the authors' program, and not their text. It is drawn to the "
    "origin, where each of F23 to F30 has a local optimum of error 200."
)

EXPERIMENTS: list[Experiment | Timing] = [
    Experiment(
        "lshade-epsin",
        PAPER,
        "Tables II to V, Figures 1 and 2",
        "its errors on CEC 2014",
        "cec2014",
        runs=51,
        comparisons=[
            Comparison(f"Table {table}", dim, [_OWN], [table])
            for table, dim in {"II": 10, "III": 30, "IV": 50, "V": 100}.items()
        ],
        notes=[
            _WALK,
            "The paper's Figure 1 shows a falling wave of F. At the frequency 0.5 that the paper "
            "uses, that wave is 0.5 in every whole generation.",
        ],
        shows_scale=True,
    ),
    Experiment(
        "lshade-epsin-rivals",
        PAPER,
        "Tables VI and VII",
        "does it beat six earlier DEs?",
        "cec2014",
        runs=51,
        comparisons=[
            Comparison("Table VII", 30, [_OWN, *_RIVALS], ["III"], "VII"),
            Comparison("Tables VI and VII", 50, [_OWN, *_RIVALS], ["IV", "VI"]),
            Comparison("Table VII", 100, [_OWN, *_RIVALS], ["V"]),
        ],
        notes=[
            _WALK,
            "The paper gives its rivals' errors only at D = 50. Our copy of its Table VII is "
            "legible only at D = 30.",
        ],
        claims_first_is_best=True,
    ),
    Timing(
        "lshade-epsin-complexity",
        PAPER,
        "Table I",
        "its own cost, beside the objective's",
        "cec2014",
        "lshade-epsin",
        "I",
    ),
]
