"""The experiment of the paper on DE without F and Cr."""

from fastde._papers.experiments.design import Column, Comparison, Experiment, Paper, built

PAPER = Paper(
    "de-fcr",
    'X. Zhang, "Differential evolution without the scale factor and the crossover probability", '
    "2023.",
)
_OWN = [built(f"DE\\FCr{number}", f"de-fcr{number}") for number in (3, 1, 2)]
_BASELINES = [
    Column("DE", "de", "de[updating=immediate]"),
    Column("DEG", "de[scale=gaussian]", "de[scale=narrow-gaussian,updating=immediate]"),
    Column("DE0.4", "de[scale=0.4..0.8]", "de[scale=0.4..0.8,updating=immediate]"),
    Column("DEM", "de[scale=ali-torn]", "de[scale=ali-torn,crossover=0.5,updating=immediate]"),
]
_DENSO = Column("DENSO", "denso", "denso[as_ported=true]")

EXPERIMENTS = [
    Experiment(
        "de-fcr",
        PAPER,
        "Tables 3 to 5, Figures 5 and 6",
        "the three variants against four DEs and DENSO",
        "classic",
        runs=10,
        comparisons=[
            Comparison("Tables 3 and 4", 30, [*_OWN, *_BASELINES], ["3", "4"]),
            Comparison("Table 5", 30, [_OWN[0], _DENSO], ["3", "4", "5"]),
            Comparison("Table 5 with DENSO mended", 30, [_DENSO._replace(entry="denso")], ["5"]),
        ],
        notes=[
            "The set-up is that of the author's program, whose stored results are the paper's "
            "tables. It differs from the text: F9's box is [-10, 10], the baselines update in "
            "place, and DEG draws F from a normal distribution of mean 0.5 and deviation 0.3.",
            "That program repairs no point that leaves the box, and fastde repairs every one. "
            "All columns get 200,100 evaluations, where the paper gave DE\\FCr 90 fewer.",
            "Its DENSO has two slips: a stuck member reads another member's past, and most trials "
            "have no forced coordinate. Table 5 is run with them, and once more with both mended.",
        ],
        max_evals=200_100,
        half_widths={9: 10.0},
    )
]
