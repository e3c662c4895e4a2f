"""Reports and exports."""

import csv
import html
import json
import re
import sys

import numpy as np
import pytest
from scipy import stats

import fastde
from fastde._cli import main
from fastde._report.runtimes import share_reached
from fastde._report.samples import Samples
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
    assert text.count("data:image/png") == 9
    assert [path.read_bytes()[:4] for path in figures.iterdir()] == [b"%PDF"] * 9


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


def tables_of(results, folder, **wishes):
    """By title, the rows of each table."""
    results.report(folder / "tables.md", **wishes)
    found = {}
    for part in (folder / "tables.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        rows = [line[2:-2].split(" | ") for line in part.splitlines() if line.startswith("| ")]
        found[part.splitlines()[0]] = [rows[0], *rows[2:]]
    return found


def test_running_times_p_values_classes_and_sizes(tmp_path):
    results = small_sweep(functions=[2, 9], dims=[2, 5], runs=8, max_evals="1500D")
    tables, rows = tables_of(results, tmp_path, reference="de"), results.rows(details=True)
    where = "CEC 2014 (generated instance 1), D = 5"

    def runs(label, function):
        return [r for r in rows if (r["variant"], r["function"], r["dim"]) == (label, function, 5)]

    header, first, *_ = tables[f"Expected running time to an error of 1e-08: {where}"]
    solved = sum(row["error"] == 0 for row in runs("lshade", 2))
    spent = sum(row["solved_at"] or row["nfev"] for row in runs("lshade", 2))
    assert first[header.index("lshade")].strip("*") == f"{spent / solved:,.0f} ({solved}/8)"
    test = stats.mannwhitneyu(*([r["error"] for r in runs(name, 9)] for name in ("de", "lshade")))
    assert tables[f"p-values by function: {where}"][2][1].split()[0] == f"{test.pvalue:.3g}"
    share = np.mean([row["error"] == 0 for row in rows if row["variant"] == "lshade"])
    assert {row[0]: row[-1] for row in tables["Success rates"]}["lshade"] == f"{100 * share:.1f} %"
    header, counts = tables["By class of function: CEC 2014 (generated instance 1)"]
    assert header == ["Against", "Unimodal (2)", "Multimodal (2)"]
    assert [sum(map(int, cell.split(" / "))) for cell in counts[1:]] == [2, 2]
    sizes = {row["dim"]: row["pop_size"] for row in rows if row["variant"] == "lshade"}
    assert tables["Settings"][2][2] == f"{sizes[2]} at D = 2, {sizes[5]} at D = 5"


def test_the_share_of_targets_against_a_plain_count(study):
    results = fastde.load_results(study)
    samples = Samples(results._study)
    counts, shares = share_reached(samples, samples.groups()[0].keys, ["de"])
    curves = [
        r["curve"] for r in results.rows(details=True) if (r["variant"], r["dim"]) == ("de", 5)
    ]
    assert counts.tolist() == curves[0][:, 0].tolist()
    reached = np.array(curves)[:, :, 1, None] <= np.logspace(4, -8, 61)
    np.testing.assert_allclose(shares[0], reached.mean((0, 2)), atol=1e-12)
    assert shares[0, -1] > 0


def test_published_columns_come_only_for_the_same_problems(study, tmp_path):
    pytest.importorskip("minionpy")
    results = fastde.sweep("jso", "cec2014", [10], [4], runs=2, progress=False)
    header, row = tables_of(results, tmp_path, published=True)[
        "Beside the published errors: CEC 2014, D = 10"
    ]
    assert (header[2], row[2]) == (
        "lshade-epsin, quoted from lshade-epsin",
        "3.205e+01 (9.444e+00)",
    )
    tables_of(fastde.load_results(study), tmp_path, published=True)
    assert "No published figures fit" in (tmp_path / "tables.md").read_text(encoding="utf-8")


def test_traces_and_points_outside_the_box_are_shown(tmp_path):
    pytest.importorskip("matplotlib")
    stray = lambda f, bounds, max_evals, seed: f([bounds[:, 0], 2 * bounds[:, 1]])
    results = small_sweep(
        variants={"stray": stray, "de": "de", "fcr": "de-fcr1"}, trace=True, workers=1
    )
    results.report(tmp_path / "page.html", figures=tmp_path)
    text = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "stray asked for 6 points outside the box, in 6 of 6 runs" in text
    for name in ("traces", "scale", "crossover"):
        assert (tmp_path / f"{name}-cec2014-5.png").exists()
