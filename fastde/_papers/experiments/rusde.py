"""The experiments of the RUSDE paper."""

from fastde._papers.experiments.design import Column, Comparison, Experiment, Paper, built, quoted
from fastde._papers.rivals.krill_herd import kh
from fastde._papers.rivals.sine_cosine import sca

PAPER = Paper(
    "rusde",
    'K. Zhang and Y. Yu, "An enhancing differential evolution algorithm with a rank-up selection: '
    'RUSDE", Mathematics 9, 569, 2021.',
)
_INFERENCE = (
    "The set-up is an inference from the paper's tables, since we found no program of its authors. "
    "The DEs have 50 members where the text says 100, and in RUSDE and the jDE family a member "
    "keeps its new F and CR also when its trial loses. We chose this reading by the "
    "paper's errors on six functions of CEC 2014 at D = 30."
)


def _fitted(heading: str) -> Column:
    return Column(heading, heading.lower(), f"{heading.lower()}[inherit=always,pop_size=50]")


_OWN = Column("RUSDE", "rusde", "rusde[archive_size=50,inherit=always,pop_size=50]")
_KH, _SCA = Column("KH", "kh", kh), Column("SCA", "sca", sca)
_DE = Column("DErand", "de", "de[pop_size=50]")
_COLUMNS = [
    _OWN,
    _KH,
    quoted("LBSA"),
    quoted("DGSTLBO"),
    _SCA,
    _DE,
    _fitted("jDE"),
    built("SaDE", "sade"),
    *map(_fitted, ("rank-jDE", "jDE-EIG", "SPS-jDE")),
    built("LSHADE", "lshade"),
]
_ARCHIVES = [
    built(f"M = {size}", f"rusde[archive_size={size}]") for size in (50, 20, 40, 60, 80, 100)
]

EXPERIMENTS = [
    Experiment(
        "rusde",
        PAPER,
        "Tables 2 to 6, Figure 1",
        "against eleven rivals, in the set-up that fits its tables",
        "cec2014",
        runs=20,
        comparisons=[
            Comparison("Tables 2, 4 and 6", 30, _COLUMNS, ["2"], "2 to 6"),
            Comparison("Tables 3, 5 and 6", 50, _COLUMNS, ["3"], "2 to 6"),
        ],
        notes=[
            _INFERENCE,
            "No source that we could open specifies LBSA or DGSTLBO, so those can only be quoted.",
            "KH follows version 1.1 of its program, which never adds its random diffusion. The "
            "paper's column is nearer to a KH that does.",
        ],
        test="t-test",
        analyses=["duncan"],
    ),
    Experiment(
        "rusde-text",
        PAPER,
        "Tables 2 and 3",
        "its errors in the set-up of its text, which is fastde's default",
        "cec2014",
        runs=20,
        comparisons=[
            Comparison(f"Table {table}", dim, [built("RUSDE", "rusde")], [table])
            for table, dim in {"2": 30, "3": 50}.items()
        ],
    ),
    Experiment(
        "rusde-archive",
        PAPER,
        "Table 1",
        "is 50 the best size of the archive?",
        "cec2014",
        runs=20,
        comparisons=[Comparison("Table 1", 30, _ARCHIVES, ["1"], "1")],
        notes=["The set-up is the text's: 100 members, and only winners keep their new F and CR."],
        test="t-test",
        claims_first_is_best=True,
        max_evals=200_000,
        study="rusde-archive",
    ),
    Experiment(
        "rusde-four-bar",
        PAPER,
        "Table 7, Figure 3",
        "the design of a four-bar linkage",
        "four-bar",
        runs=30,
        comparisons=[
            Comparison(
                "Table 7", 15, [_OWN, _KH, quoted("DGSTLBO"), _SCA, _DE, _fitted("jDE")], ["7"]
            )
        ],
        notes=[
            _INFERENCE,
            "The paper's designs solve the case of six points, though its text lists eighteen. It "
            "gives no bounds for that case, and ours contain all its designs.",
        ],
        test="t-test",
        analyses=["intervals"],
        claims_first_is_best=True,
        functions=["six-points"],
    ),
]
