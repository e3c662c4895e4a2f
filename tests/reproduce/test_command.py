"""`fastde reproduce`, as a user types it."""

import dataclasses
import re

import numpy as np
import pytest

import fastde
from fastde._cli import main
from fastde._papers.experiments import EXPERIMENTS
from fastde._reproduce import scale_figures
from fastde._reproduce.findings import Findings
from fastde._reproduce.planning import Choices, contender_of, parts_of
from fastde._reproduce.standings import conclusions, standings
from fastde._study.jobs import Outcome
from fastde._study.store import Study

SMALL = "de-fcr --functions 1 9 --runs 2 --columns denso --workers 1"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(["reproduce", *line.split()]), *capsys.readouterr())


def test_the_list(run):
    status, out, _ = run("")
    assert (status, [name for name in EXPERIMENTS if f"  {name} " not in out]) == (0, [])


def test_an_estimate_makes_no_file(run, tmp_path):
    status, out, _ = run(f"{SMALL} --estimate")
    assert (status, [*tmp_path.iterdir()]) == (0, [])
    assert out.startswith("Runs to make: 12. With --workers 1 that takes")


def test_a_page_and_a_study_that_grows(run, tmp_path):
    status, out, err = run(f"{SMALL} --out page.html page.md --figures figures")
    assert (status, "Runs to make: 12." in err) == (0, True)
    assert re.search(r"Table 5, D = 30 +DE\\FCr3 +0 +2 +0", out)
    text = (tmp_path / "page.md").read_text(encoding="utf-8")
    assert "2 here, and 10 in the paper" in text
    assert re.search(r"\| F1 \| agree \| \S+ \| 8.956e-25 \|", text)
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count("<img") == 4
    assert len([*(tmp_path / "figures").iterdir()]) == 4
    assert "Runs to make: 6." in run(f"{SMALL.replace('runs 2', 'runs 3')} --out page.md")[2]
    assert "has all the runs" in run(f"{SMALL} --out again.md")[2]
    assert (tmp_path / "again.md").read_text(encoding="utf-8") == text
    rows = fastde.load_results("studies/de-fcr.db").rows(details=True)
    assert max(row["curve"][0, 1] for row in rows if row["function"] == 9) < 10**30 + 300
    with pytest.raises(ValueError, match="other bounds"):
        fastde.sweep("de", "classic", 30, [9], max_evals=200_100, out="studies/de-fcr.db")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("de-fc", "de-fcr"),
        ("de-fcr --dims 10", "no table at D = 10, only at D = 30"),
        ("de-fcr --functions 0", "no function 0"),
        ("de-fcr --columns DENSE", "DENSO"),
        ("de-fcr --runs 0", "runs"),
        ("de-fcr --out page.pdf", ".html, .md or .tex"),
        (f"de-fcr --out {__file__}/page.md", "is a file"),
        (f"de-fcr --figures {__file__}", "is a file"),
        (f"de-fcr --studies {__file__}", "is a file"),
        ("lshade-epsin-complexity --runs 3", "takes no --runs"),
    ],
)
def test_a_refusal_comes_before_any_run(run, tmp_path, line, message):
    status, _, err = run(line)
    assert (status, message in err, [*tmp_path.iterdir()]) == (1, True, [])


@pytest.mark.parametrize(
    ("ours", "rank", "conclusion"),
    [(0.5, "1.00", "holds"), (100.0, "5.00", "does not hold")],
)
def test_quoted_columns_count_in_the_ranks(ours, rank, conclusion):
    """The paper's DGSTLBO, at 37.7, is among made-up rivals with means near 10 and 1,000."""
    experiment = EXPERIMENTS["rusde-four-bar"]
    (part,) = parts_of(experiment, Choices())
    (case,), study = part.cases, Study(0, {}, {}, {}, {}, {})
    study.terms[case.terms.key] = case.terms
    built = [each for each in part.comparison.columns if each.entry]
    for column, mean in zip(built, (ours, 10, 1_000, 11, 12), strict=True):
        contender = study.contenders[contender_of(column).label] = contender_of(column)
        for number, error in enumerate(mean * np.linspace(0.9, 1.1, 30)):
            study.outcomes[contender.label, case.terms.key, number] = Outcome(0, "", None, error)
    findings = Findings(experiment, part, study)
    (table,) = standings(findings)
    assert table.rows[0][:3] == ["RUSDE", rank, "1.00"]
    assert table.rows[2][0] == "DGSTLBO (quoted)"
    assert next(conclusions([findings])).rows[0][2] == conclusion
    few = Findings(experiment, dataclasses.replace(part, runs=3), study)
    assert next(conclusions([few])).rows[0][2] == "too small a part to say"


def test_the_figure_of_the_maps_draws_equation_15():
    lines = next(scale_figures.maps_and_histograms()).figure.axes[0].lines
    x, y = next(line for line in lines if line.get_label() == "power 3").get_data()
    np.testing.assert_allclose(y, 0.5 + 0.5 * (2 * x - 1) ** 3, atol=1e-12)
