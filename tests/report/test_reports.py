"""Reports and exports."""

import csv
import html
import json
import re
import sys

import numpy as np
import pytest

import fastde
from fastde._cli import main
from helpers import BOX, small_sweep

NASTY = r"=<script>alert(1)</script> $\bad{ & 50%_|x"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("reports") / "study.db"
    variants = {NASTY: "de[scale=1.9]", "lshade": "lshade", "de": "de"}
    small_sweep(variants=variants, dims=[5, 10], runs=6, out=path)
    return path


def test_the_page_is_whole_and_starts_with_the_ranking(study, tmp_path):
    pytest.importorskip("matplotlib")
    page, figures = tmp_path / "report.html", tmp_path / "figures"
    command = ["report", study, "--out", page, "--figures", figures, "--figure-format", "pdf"]
    assert main([*map(str, command)]) == 0
    text = page.read_text(encoding="utf-8")
    assert re.search("<h2>(.*?)</h2>", text)[1] == "Ranking"
    assert f"<tr><td>{html.escape(NASTY)}</td><td>3.00</td>" in text
    assert not re.search(r"<script|<link|https?://|incomplete", re.sub('base64,[^"]*', "", text))
    assert "generated instance 1" in text
    assert text.count("data:image/png") == 6
    assert [path.read_bytes()[:4] for path in figures.iterdir()] == [b"%PDF"] * 6


def test_markdown_and_latex_hold_the_same_numbers_and_only_text(study, tmp_path):
    markdown, latex = tmp_path / "tables.md", tmp_path / "tables.tex"
    assert main(["report", str(study), "--out", str(markdown), str(latex)]) == 0
    errors = [row["error"] for row in fastde.load_results(study).rows() if row["variant"] == "de"][
        :6
    ]
    for path in (markdown, latex):
        assert f"{np.mean(errors):.3e} ({np.std(errors, ddof=1):.3e})" in path.read_text()
    assert r"=&lt;script&gt;alert(1)&lt;/script&gt; \$\\bad{ &amp; 50%\_\|x" in markdown.read_text()
    assert r"\$\textbackslash{}bad\{ \& 50\%\_\textbar{}x" in latex.read_text()


def test_an_incomplete_study_says_so(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    problems = {"broken": (lambda x: 1 / 0, BOX), "undefined": (lambda x: np.nan, BOX)}
    path, page = tmp_path / "study.db", tmp_path / "report.html"
    fastde.sweep(["de", "jde"], problems=problems, runs=2, max_evals=30, workers=1, out=path)
    assert main(["report", str(path), "--out", str(page)]) == 0
    assert "incomplete: 4 of 8 planned runs" in capsys.readouterr().err
    assert "4 failed with: ZeroDivisionError" in page.read_text(encoding="utf-8")


def test_a_missing_extra_is_one_line(study, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["report", str(study)]) == 1
    assert re.fullmatch(r"fastde: error: .*extra 'report'.*\n", capsys.readouterr().err)


def test_csv_and_json(study, capsys):
    rows = fastde.load_results(study).rows()
    assert main(["export", str(study), "--format", "csv"]) == 0
    table = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert [float(line["error"]) for line in table] == [row["error"] for row in rows]
    assert table[0]["variant"] == "'" + NASTY
    assert main(["export", str(study), "--format", "json"]) == 0
    for exported, row in zip(json.loads(capsys.readouterr().out), rows, strict=True):
        assert row.items() <= exported.items()


@pytest.mark.parametrize(("suite", "lines"), [("cec2014", 14), ("cec2022", 17)])
def test_the_competitions_files(suite, lines, tmp_path):
    path = tmp_path / "study.db"
    rows = small_sweep(
        variants={"../up": "de"}, suite=suite, dims=10, functions=[9], out=path
    ).rows()
    assert main(["export", str(path), "--format", "cec", "--out", str(tmp_path / "out")]) == 0
    table = np.loadtxt(tmp_path / "out" / f"{suite}-generated-1" / "up_9_10.txt")
    assert table.shape == (lines, 3)
    np.testing.assert_allclose(table[min(lines, 16) - 1], [row["error"] for row in rows], rtol=1e-8)


def test_an_export_never_overwrites_a_study(study):
    before = study.read_bytes()
    assert main(["export", str(study), "--out", str(study)]) == 1
    assert study.read_bytes() == before
