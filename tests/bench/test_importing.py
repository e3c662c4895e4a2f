"""`fastde import`."""

import shutil

import numpy as np
import pytest

import fastde
from fastde._cli import main
from helpers import small_sweep

RUNS = 5
ERRORS = np.minimum.accumulate(np.random.default_rng(0).lognormal(0, 4, (14, RUNS))).round(5)
CELLS = [[f"{error:.6e}" for error in line] for line in ERRORS]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("import") / "study.db"
    small_sweep(variants=["de", "=odd, 1=jso"], dims=[10], out=path)
    return path


@pytest.fixture
def study(original, tmp_path):
    return shutil.copy(original, tmp_path)


def text_of(cells, separator=" ", end="\n"):
    return "".join(separator.join(line) + end for line in cells)


def imported(study, path, content=None, *options):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    assert main(["import", str(study), str(path), "--label", "theirs", *options]) == 0
    rows = fastde.load_results(study).rows(details=True)
    return [row for row in rows if row["variant"] == "theirs"]


NUMBERS = [str(run + 1) for run in range(RUNS)]
FORMS = {
    "clean": text_of(CELLS),
    "MATLAB's save": text_of([["", *line] for line in CELLS], "   ", "\r\n"),
    "tabs": text_of(CELLS, "\t", "\t\n"),
    "commas": text_of(CELLS, ", "),
    "semicolons and decimal commas": text_of(CELLS, ";").replace(".", ","),
    "spaces and decimal commas": text_of(CELLS).replace(".", ","),
    "quoted decimal commas": text_of([[f'"{c}"'.replace(".", ",") for c in r] for r in CELLS], ","),
    "a title": "Errors of my DE on F9, D = 10, 5 runs\n\n" + text_of(CELLS) + "\nmade in 2026\n",
    "named runs": text_of([[f"Run {n}" for n in NUMBERS], *CELLS], ","),
    "numbered runs": text_of([NUMBERS, *CELLS], "\t"),
    "an index": text_of([["FES", *NUMBERS], *([str(k), *r] for k, r in enumerate(CELLS))], ";"),
    "an empty corner": text_of(
        [["", *NUMBERS], *([f"at {k}", *r] for k, r in enumerate(CELLS))], ","
    ),
    "transposed": text_of(zip(*CELLS, strict=True)),
    "transposed, with names": text_of([f"run{k}", *r] for k, r in enumerate(np.transpose(CELLS))),
    "Fortran": text_of(CELLS).replace("e", "D"),
    "UTF-16": text_of(CELLS, "\t", "\r\n").encode("utf-16"),
    "a BOM and old line ends": b"\xef\xbb\xbf" + text_of(CELLS, end="\r").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_competitions_file_in_each_form(study, tmp_path, form):
    rows = imported(study, tmp_path / "MyDE_9_10.txt", FORMS[form])
    assert [(row["function"], row["dim"], row["instance"]) for row in rows] == [(9, 10, 1)] * RUNS
    curves = np.array([row["curve"][~np.isnan(row["curve"][:, 1]), 1] for row in rows])
    np.testing.assert_allclose(curves.T, ERRORS, rtol=1e-6)


def test_a_square_table_is_turned_the_way_that_its_errors_fall(study, tmp_path):
    square = np.minimum.accumulate(np.random.default_rng(1).uniform(1, 99, (14, 14)))
    rows = imported(study, tmp_path / "x_F9_D10.csv", text_of(square.T.astype(str), ","))
    assert [row["error"] for row in rows] == square[-1].tolist()


LIST = [["function", "dim", "run", "error"], ["1", "10", "1", "0.25"], ["9", "10", "1", "1500.5"]]
LISTS = {
    "clean": text_of(LIST, ","),
    "a German spreadsheet": "sep=;\nTitle;;;\n" + text_of(LIST, ";", ";\r\n").replace(".", ","),
    "other names": "F\tDimension\tFinal error\tNote\nF1\t10.0\t2.5E-1\tgood\nF9\t10\t1500.5\n",
    "spaces around commas": text_of(LIST, " , ").replace("error", "final error"),
    "a line of totals": text_of([*LIST, ["Total", "20", "2", "1500.75"]], ","),
    "values": "function,value\n1,100.25\n9,2400.5\n",
    "transposed": text_of(zip(*LIST, strict=True), "\t"),
}


@pytest.mark.parametrize("form", LISTS)
def test_a_table_of_runs_in_each_form(study, tmp_path, form):
    rows = imported(study, tmp_path / "runs.csv", LISTS[form])
    assert [(row["function"], row["error"]) for row in rows] == [(1, 0.25), (9, 1500.5)]


@pytest.mark.parametrize(("kind", "out"), [("csv", "runs.csv"), ("cec", "folder")])
def test_our_own_export_comes_back_into_a_new_study(study, tmp_path, kind, out):
    new, out = str(tmp_path / "new.db"), str(tmp_path / out)
    assert main(["export", str(study), "--format", kind, "--out", out]) == 0
    for _ in range(2):  # the second time changes nothing
        assert main(["import", new, out, "--max-evals", "2000"]) == 0
    before, after = (fastde.load_results(path).rows() for path in (study, new))
    assert sorted(r["error"] for r in after) == pytest.approx(sorted(r["error"] for r in before))
    assert kind == "cec" or {row["variant"] for row in after} == {"de", "=odd, 1"}
    assert len(small_sweep(variants="jade", dims=[10], out=new).rows()) == 18


def test_cec_2022_keeps_the_count_at_which_a_run_ended(tmp_path):
    old, new, out = (str(tmp_path / name) for name in ("old.db", "new.db", "files"))
    study = {"suite": "cec2022", "dims": [10], "functions": [1], "max_evals": 50_000}
    expected = small_sweep(variants="jso", out=old, **study).rows(details=True)
    assert main(["export", old, "--format", "cec", "--out", out]) == 0
    rows = imported(new, out, None, "--max-evals", "50000")
    assert [(r["error"], r["solved_at"]) for r in rows] == [(0, r["solved_at"]) for r in expected]


def test_a_report_marks_them(study, tmp_path):
    pytest.importorskip("matplotlib")
    imported(study, tmp_path / "runs.csv", LISTS["clean"])
    for function in (1, 9):
        (tmp_path / f"other_{function}_10.txt").write_text(FORMS["clean"])
        assert main(["import", str(study), str(tmp_path / f"other_{function}_10.txt")]) == 0
    results = fastde.load_results(study)
    assert {row["variant"] for row in results.ranking() if row["is_imported"]} == {
        "theirs",
        "other",
    }
    results.report(tmp_path / "page.html")
    assert "<td>theirs (imported)</td>" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a_9_10.txt", "", "is empty"),
        ("a_9_10.txt", text_of(CELLS[:11]), "11 lines of 5 numbers"),
        ("a_9_10.txt", text_of(CELLS[::-1]), "rise"),
        ("a_9_10.txt", text_of(CELLS).replace(CELLS[5][2], "#N/A"), "'#N/A' is not a plain"),
        ("a_9_10.txt", text_of([*CELLS[:-1], CELLS[-1][:4]]), "line 14: it has 4 cells"),
        ("a_9_10.txt", text_of(CELLS, ",").replace(".", ","), "decimal"),
        ("a_9_10.txt", text_of([[*NUMBERS[:4], "Mean"], *CELLS]), "'Mean' would be taken"),
        ("a_99_10.txt", FORMS["clean"], "1 to 30"),
        ("a.xlsx", b"PK\3\4\0", "save it as CSV"),
        ("a.txt", FORMS["clean"], "NAME_FUNCTION_D.txt"),
        ("a.csv", "function;error\n1;1,500\n9;2,250\n", "may mark thousands"),
        ("a.csv", "function;error\n1;1,5\n9;2.25\n", "mixes 1,5 and 2.25"),
        ("a.csv", "function,error\n1,0,5\n", "line 2: it has more cells"),
        ("a.csv", "function,error\n1,2\n9,\n", "line 3: a run needs"),
        ("a.csv", "function,error\n1,2\n9,-900\n", "line 3: its error, -900, is below 0"),
        ("a.csv", "function,run,error\n1,1,2\n1,1,3\n", "comes twice"),
        ("a.csv", "function,nfev,error\n1,5000,2\n", "exceed the budget of 2,000"),
        ("a.csv", "function,instance,error\n1,0,2\n", "the study's is 1"),
        ("a.csv", "variant,function,error\nx,1,2\ny,1,3\n", "several algorithms"),
        ("a.csv", "Method,function,error\nx,1,2\ny,1,3\n", "several algorithms"),
        ("a.csv", "Code,function,error\nx,1,2\ny,1,3\n", "'Code' may name algorithms"),
        ("a.csv", "Code,x,y\nfunction,1,1\nerror,2,3\n", "'Code' may name algorithms"),
        ("a.csv", "function,error,value\n9,3,1003\n", "less the optimum, 900"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) and "\n" not in value else "",
)
def test_a_refused_file_is_explained_and_changes_nothing(
    study, tmp_path, capsys, name, content, message
):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    before = (tmp_path / "study.db").read_bytes()
    assert main(["import", str(study), str(tmp_path / name), "--label", "theirs"]) == 1
    assert message in capsys.readouterr().err
    assert (tmp_path / "study.db").read_bytes() == before


def test_more_runs_come_after_the_earlier_ones(study, tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    imported(study, first, "function,run,error\n9,1,2\n9,2,3\n")
    second.write_text("function,run,error\n9,3,4\n")
    assert main(["import", str(study), str(first), str(second), "--label", "theirs"]) == 0
    rows = fastde.load_results(study).rows()
    assert [row["error"] for row in rows if row["variant"] == "theirs"] == [2, 3, 4]


def test_a_label_keeps_its_runs(study, tmp_path, capsys):
    path = tmp_path / "runs.csv"
    imported(study, path, LISTS["clean"])
    path.write_text(LISTS["clean"].replace("0.25", "0.5"))
    for label in ("theirs", "de"):
        assert main(["import", str(study), str(path), "--label", label]) == 1
        assert "give another --label" in capsys.readouterr().err
    with pytest.raises(ValueError, match="variant='imported'"):
        small_sweep(variants={"theirs": "de"}, dims=[10], out=study)
