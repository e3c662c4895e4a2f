"""The experiments of the DEGGDE paper."""

from fastde._papers.experiments.design import Column, Comparison, Experiment, Paper, built, quoted

PAPER = Paper(
    "deggde", '"Dual elite groups-guided differential evolution", Mathematics 11, 3681, 2023.'
)
_OWN = built("DEGGDE", "deggde")
_QUOTED = ("GPDE", "DiDE", "FADE", "FDDE", "TPDE", "NSHADE", "CUSDE", "PFIDE", "EJADE")
# Its Table 2: the dimension, the table of errors, and the populations of SHADE and SEDE.
_SIZES = [(30, "3", 110, 50), (50, "4", 170, 50), (100, "5", 170, 80)]
_ABLATIONS = {
    "Pelite": "elites=population",
    "Aelite": "elites=archive",
    "WD": "directed=False",
    "PD": "r1_from=population",
    "PWD": "directed=False,r1_from=population",
}


def _rivals(shade_size: int, sede_size: int) -> list[Column]:
    return [
        Column("SHADE", "shade", f"shade[pop_size={shade_size}]"),
        Column("SEDE", "sede", f"sede[pop_size={sede_size}]"),
        *map(quoted, _QUOTED),
    ]


EXPERIMENTS = [
    Experiment(
        "deggde",
        PAPER,
        "Tables 3 to 6, Figures 1 to 6",
        "does it beat eleven recent DEs?",
        "cec2017",
        runs=30,
        comparisons=[
            Comparison(f"Tables {table} and 6", dim, [_OWN, *_rivals(*sizes)], [table], "6")
            for dim, table, *sizes in _SIZES
        ],
        notes=[
            "No source that we could open specifies nine of its rivals, so those can only be "
            "quoted. SHADE and SEDE have the populations of its Table 2.",
            "The paper's SEDE seems to have left the box on F27, F28 and F30. Those rows get no "
            "verdict.",
        ],
        claims_first_is_best=True,
    ),
    Experiment(
        "deggde-ablations",
        PAPER,
        "Table 7",
        "does each part of its mutation help?",
        "cec2017",
        runs=30,
        comparisons=[
            Comparison(
                "Table 7",
                50,
                [_OWN, *(built(name, f"deggde[{text}]") for name, text in _ABLATIONS.items())],
                ["4", "7"],
                "7",
            )
        ],
        notes=[
            "Pelite and Aelite take the elites from the population alone, or from the archive "
            "alone. WD does not direct the difference, PD takes r1 from the population alone, and "
            "PWD does both."
        ],
        claims_first_is_best=True,
    ),
]
