"""Write fastde/_papers/published.csv and statistics.csv from the five papers' texts.

    python benchmarks/transcribe.py FOLDER

FOLDER holds papers/NAME.txt, and published/papers.csv with the main tables. Wherever that file and
our reading of the text overlap they must agree, and every tally must add up to its suite's size.
"""

import argparse
import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

from fastde._papers.experiments import EXPERIMENTS

OUT = Path(__file__).parent.parent / "fastde/_papers"
KEY = ("source", "algorithm", "function")
FIELDS = "algorithm suite dim function mean std runs max_evals source note best worst median"
# Cells that cannot be what was measured, with our reading and the reason.
MISPRINTS = {
    ("lshade-epsin table III", "lshade-epsin", "12"): (
        {"mean": 0.1535, "worst": 0.19381, "median": 0.15326},
        "the exponents have the wrong sign",
    ),
    ("lshade-epsin table V", "lshade-epsin", "9"): (
        {"worst": 115.03},
        "the worst is below the best",
    ),
    ("lshade-epsin table V", "lshade-epsin", "27"): (
        {"std": 0.0},
        "equal runs have a large deviation",
    ),
    ("fitness-f table 7", "fitness-f[power=1/3,scale=eq9]", "10"): (
        {"mean": 1.59e-2},
        "the exponent has the wrong sign",
    ),
    ("de-fcr table 5", "denso", "9"): (
        {"best": 2.97574e-4, "worst": 7.035782e-4, "mean": 5.295819e-4, "std": 1.148206e-4},
        "the exponents have the wrong sign",
    ),
    ("rusde table 1", "rusde[archive_size=20]", "17"): (
        {"mean": 5.53e3},
        "the exponent has the wrong sign",
    ),
    ("rusde table 2", "sca", "9"): ({"mean": 274.0}, "the exponent is missing"),
    ("rusde table 2", "jde-eig", "16"): ({"mean": 11.4}, "the mean is printed twice"),
}
SUSPECT = {
    ("rusde table 2", "lshade", "1"): "its mean is 200 and its deviation 1.6e-5",
    **{
        (f"deggde table {table}", "sede", function): "its runs seem to have left the box"
        for table in "345"
        for function in ("27", "28", "30")
    },
}

Row = dict[str, object]
Statistic = tuple[str, int, str, str, str]  # source, dim, algorithm, statistic, value


def number(cell: str) -> float:
    """From such forms as 1.2E – 003, $1.2 imes 10^{-3}$ and 1.2 × 10−3."""  # noqa: RUF002
    text = re.sub(r"</?[bi]>|[\s${}^]", "", cell).translate({0x2013: "-", 0x2212: "-"})
    text = re.sub("(imes|\u00d7)10", "e", text).replace("E-E", "E")
    return float(text + "0" * text.endswith("e")) if text.count(".") < 2 else math.nan


def lines_from(text: str, start: str, end: str) -> list[list[str]]:
    """The tab-separated cells of the lines between two marks."""
    first = text.index(start)
    return [line.split("\t") for line in text[first : text.index(end, first)].splitlines()]


def comparison(experiment: str, place: int) -> dict[str, str]:
    """Its algorithms, by their headings."""
    columns = EXPERIMENTS[experiment].comparisons[place].columns
    return {column.heading: column.published for column in columns}


def row(source: str, algorithm: str, function: str, setting: tuple, **figures: float) -> Row:
    names = dict(zip(("suite", "dim", "runs", "max_evals"), setting, strict=True))
    return {"source": source, "algorithm": algorithm, "function": function} | names | figures


def tally(wins: str, ties: str, losses: str, functions: int) -> str:
    if int(wins) + int(ties) + int(losses) != functions:
        raise ValueError(f"{wins}, {ties} and {losses} are not {functions} functions")
    return f"{wins} / {ties} / {losses}"


def epsin_errors(text: str) -> Iterator[Row]:
    cells = [line.split("\t") for line in text.splitlines()]
    found = [each for each in cells if len(each) == 6 and re.fullmatch(r"F\d+", each[0])]
    for place, (table, dim) in enumerate({"II": 10, "III": 30, "IV": 50, "V": 100}.items()):
        for function, *numbers in found[30 * place : 30 * place + 30]:
            figures = dict(
                zip(("best", "worst", "median", "mean", "std"), map(number, numbers), strict=True)
            )
            setting = ("cec2014", dim, 51, 10_000 * dim)
            yield row(
                f"lshade-epsin table {table}", "lshade-epsin", function[1:], setting, **figures
            )


def epsin_statistics(text: str) -> Iterator[Statistic]:
    _, _, _, *timings = lines_from(text, "TABLE I. ", "\n\n$T_1$")
    for size, _, *cells in timings:
        for name, value in zip(("T0", "T1", "T2", "ratio"), [timings[0][1], *cells], strict=True):
            yield "lshade-epsin table I", int(size.strip("$D= ")), "lshade-epsin", name, value
    # The columns for D = 50 and 100 have run together.
    lines, algorithms = lines_from(text, "CoDE\t+", "\n\n#"), comparison("lshade-epsin-rivals", 0)
    for better, worse, level in zip(lines[::3], lines[1::3], lines[2::3], strict=True):
        counts = tally(worse[2], level[2], better[2], 30)
        yield "lshade-epsin table VII", 30, algorithms[better[0]], "tally", counts


_POWERS = [f"power {power}" for power in ("1", "1/2", "2", "1/3", "3")]
# By table: the experiment, its comparison, and the headings in the printed order.
FITNESS_TABLES = {
    2: ("fitness-f-directions", 0, ["(9)", "(10)"]),
    3: ("fitness-f-directions", 1, ["(12)", "(11)"]),
    4: ("fitness-f-directions", 2, ["(13)", "(14)"]),
    **{7 + place: ("fitness-f-powers", place, _POWERS) for place in range(3)},
}


def fitness_errors(text: str) -> Iterator[Row]:
    for table, (experiment, place, headings) in FITNESS_TABLES.items():
        algorithms = comparison(experiment, place)
        for function, *cells in lines_from(text, f"TABLE {table}.", "Number of"):
            numbers = [number(cell) for cell in cells if "E" in cell]
            for k, heading in enumerate(headings if function.isdigit() else ()):
                figures = {"mean": numbers[2 * k], "std": numbers[2 * k + 1]}
                setting = ("cec2014", 10, 51, 100_000)
                yield row(
                    f"fitness-f table {table}", algorithms[heading], function, setting, **figures
                )


def fitness_statistics(text: str) -> Iterator[Statistic]:
    tables = {
        table: (10, [comparison(experiment, place)[heading] for heading in headings[:-1]])
        for table, (experiment, place, headings) in FITNESS_TABLES.items()
    }
    _, *rivals = comparison("fitness-f-2014", 0).values()
    for table, (dim, algorithms) in (tables | {10: (30, rivals), 11: (50, rivals)}).items():
        printed = re.findall(r"\(\+/-/=\) ([\d/]+)", text[text.index(f"TABLE {table}.") :])
        for algorithm, counts in zip(algorithms, printed, strict=False):
            better, *worse, level = counts.split("/")  # Table 11 has a stroke between two digits
            yield (
                f"fitness-f table {table}",
                dim,
                algorithm,
                "tally",
                tally("".join(worse), level, better, 30),
            )
    _, *rivals = comparison("fitness-f", 0).values()
    lines = [each for each in lines_from(text, "TABLE 6.", "The fitness value") if len(each) == 9]
    for place, (_, _, plus, minus, p_value, better, level, worse, _) in enumerate(lines[1:]):
        where = ("fitness-f table 6", (10, 30, 50, 100)[place // 8], rivals[place % 8])
        if place == 0:  # it prints 0, 2 and 28, of 29 functions; Table 12 has 0, 1 and 28
            level = "1"
        yield *where, "tally", tally(worse, level, better, 29)
        yield *where, "signed-rank", f"{minus} / {plus}, p = {number(p_value):.2f}"


def fcr_errors(text: str) -> Iterator[Row]:
    algorithms = comparison("de-fcr", 0) | comparison("de-fcr", 1)
    for table in (3, 4, 5):
        function = ""
        for cells in lines_from(text, f"TABLE {table}:", "The best results")[3:-1]:
            name, heading, *numbers, _ = (re.sub("</?i>", "", cell) for cell in cells)
            function = name[1:] or function
            if table < 5 or heading == "DENSO":
                figures = dict(
                    zip(("best", "worst", "mean", "std"), map(number, numbers), strict=True)
                )
                setting = ("classic", 30, 10, 200_010 if "FCr" in heading else 200_100)
                yield row(
                    f"de-fcr table {table}", algorithms[heading], function, setting, **figures
                )


def deggde_errors(text: str) -> Iterator[Row]:
    table = " ".join(text[text.index("Table 7. Comparison") :].split())
    algorithms = comparison("deggde-ablations", 0).values()
    for function, cells in re.findall(r"F(\d+) [A-Za-z ]*?Mean (.*?) p-value", table):
        means = re.findall(r"\S+ \S 10\S+", cells)
        for algorithm, mean in list(zip(algorithms, means, strict=True))[1:]:
            setting = ("cec2017", 50, 30, 500_000)
            yield row("deggde table 7", algorithm, function, setting, mean=number(mean))


def deggde_statistics(text: str) -> Iterator[Statistic]:
    first, shade, sede, gpde, dide, *others = comparison("deggde", 0).values()
    printed = [first, shade, gpde, dide, sede, *others]
    tables = [("6", dim, printed) for dim in (30, 50, 100)]
    tables.append(("7", 50, list(comparison("deggde-ablations", 0).values())))
    ends = re.findall(r"w/t/l \S ([\d/ ]+) Rank ([\d. ]+\d)", " ".join(text.split()))
    for (table, dim, algorithms), (tallies, ranks) in zip(tables, ends, strict=True):
        for algorithm, rank in zip(algorithms, ranks.split(), strict=True):
            yield f"deggde table {table}", dim, algorithm, "rank", rank
        for algorithm, counts in zip(algorithms[1:], tallies.split(), strict=True):
            yield f"deggde table {table}", dim, algorithm, "tally", tally(*counts.split("/"), 29)


_RUSDE, *_RIVALS = comparison("rusde", 0).values()
RUSDE_ORDER = [*_RIVALS, _RUSDE]
ARCHIVES = [f"rusde[archive_size={size}]" for size in (20, 40, 50, 60, 80, 100)]


def rusde_errors(text: str) -> Iterator[Row]:
    for function, _, *means in lines_from(text, "F1\tMean", "Average Rank"):
        for algorithm, mean in zip(ARCHIVES, means, strict=True):
            setting = ("cec2014", 30, 20, 200_000)
            yield row("rusde table 1", algorithm, function[1:], setting, mean=number(mean))
    for table, dim in {2: 30, 3: 50}.items():
        lines = lines_from(text, f"Table {table}. The comp", "Avg.")
        means, spreads = (
            [each for each in lines if each[1:2] == [kind]] for kind in ("Mean", "Std.")
        )
        for mean, std in zip(means, spreads, strict=True):
            for k, algorithm in enumerate(RUSDE_ORDER, 2):
                figures = {"mean": number(mean[k]), "std": number(std[k])}
                setting = ("cec2014", dim, 20, 10_000 * dim)
                yield row(f"rusde table {table}", algorithm, mean[0][1:], setting, **figures)
    lines = lines_from(text, ", f _{obj}", "\n\nTable 7.")
    for k, algorithm in enumerate(("kh", "dgstlbo", "sca", "de", "jde", "rusde"), 1):
        figures = {
            name: number(each[k]) for name, each in zip(("best", "mean", "std"), lines, strict=True)
        }
        yield row(
            "rusde table 7", algorithm, "six-points", ("four-bar", 15, 30, 100_000), **figures
        )


def rusde_statistics(text: str) -> Iterator[Statistic]:
    def cells(start: str) -> list[list[str]]:
        return [line.split("\t")[1:] for line in text.splitlines() if line.startswith(start)]

    source = "rusde table 2 to 6"
    for algorithm, rank in zip(ARCHIVES, cells("Average Rank")[0][1:], strict=True):
        yield "rusde table 1", 30, algorithm, "rank", rank
    for dim, ranks in zip((30, 50), cells("Avg."), strict=True):
        for algorithm, rank in zip(RUSDE_ORDER, ranks[1:], strict=True):
            yield source, dim, algorithm, "rank", rank
        for algorithm, p_value in zip(RUSDE_ORDER[:-1], cells(f"{dim}D\t")[0], strict=True):
            yield source, dim, algorithm, "duncan", p_value
    # The totals of Table 5, for D = 50, are not legible.
    totals = [cells(f"{sign}\t\t")[0][1:] for sign in "+=-"]
    for algorithm, *counts in zip(RUSDE_ORDER[:-1], *totals, strict=True):
        yield source, 30, algorithm, "tally", tally(*counts, 30)


READERS = {
    "lshade-epsin": (epsin_errors, epsin_statistics),
    "fitness-f": (fitness_errors, fitness_statistics),
    "de-fcr": (fcr_errors, lambda text: ()),
    "deggde": (deggde_errors, deggde_statistics),
    "rusde": (rusde_errors, rusde_statistics),
}


def merged(main_tables: list[Row], read: list[Row]) -> list[Row]:
    rows = {tuple(each[name] for name in KEY): each for each in main_tables}
    overlap = 0
    for each in read:
        key = tuple(each[name] for name in KEY)
        for name in ("mean", "std") if key in rows and key not in MISPRINTS else ():
            overlap += 1
            if not math.isclose(float(rows[key][name]), each[name], rel_tol=1e-5):
                raise ValueError(
                    f"{key}: the {name} is {rows[key][name]}, and we read {each[name]}"
                )
        rows[key] = each
    for key, (figures, reason) in MISPRINTS.items():
        rows[key] |= figures | {"note": f"we mended a misprint in the paper, where {reason}"}
    for key, reason in SUSPECT.items():
        rows[key]["note"] = f"SUSPECT in the paper, and so without a verdict, since {reason}"
    for key, each in rows.items():
        if not each.get("best", 0) <= float(each["mean"]) <= each.get("worst", math.inf):
            raise ValueError(f"{key}: the mean is not between the best and the worst")
    print(f"{len(rows):,} rows; {overlap:,} numbers were read twice, and agree")
    return list(rows.values())


def write(name: str, header: list[str], rows: list) -> None:
    with (OUT / name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with (folder / "published/papers.csv").open(newline="", encoding="utf-8") as file:
        main_tables = [
            each
            | {"source": each["source"].replace(".txt", ""), "note": ""}
            | {"algorithm": each["algorithm"].replace("scale=rank", "scale=base-rank")}
            for each in csv.DictReader(file)
        ]
    read, statistics = [], []
    for paper, (errors_of, statistics_of) in READERS.items():
        text = (folder / f"papers/{paper}.txt").read_text(encoding="utf-8")
        text = re.sub(" +", " ", text)
        read += errors_of(text)
        statistics += statistics_of(text)
    fields = FIELDS.split()
    rows = [[each.get(name, "") for name in fields] for each in merged(main_tables, read)]
    write("published.csv", fields, rows)
    write("statistics.csv", ["source", "dim", "algorithm", "statistic", "value"], statistics)


if __name__ == "__main__":
    main()
