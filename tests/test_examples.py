import re
import runpy

import pytest

from helpers import ROOT

EXPECTED = {
    "ask_tell.py": r"3\.0000 at \[1\. 1\. 1\.\]",
    "convergence_plot.py": "wrote convergence.png",
    "fit_model.py": "amplitude 2.0, decay 0.3, frequency 4.0, phase 1.0",
    "fit_over_decades.py": r"series 12, leak 4.7e\+05, capacitance 2.2e-08, inductance 3.3e-06",
    "four_bar.py": r"no target by more than 0\.[0-4]",
    "mixed_integer_design.py": r"cost 6059\.71 at \[13\.0, 7\.0, .*violation 0\.0",
    "own_algorithm.py": r"(?s)my_de +mean rank.*; 0 runs failed",
    "slow_simulator.py": r"penalty 0\.2",
    "unreliable_program.py": r"(?s)'rate': .*e-(08|09|10).*[1-9]\d* of 400 evaluations failed",
}


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_an_example(path, tmp_path, monkeypatch, capsys):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    pyplot.close("all")
    output = capsys.readouterr().out
    assert re.search(EXPECTED[path.name], output)
    for picture in re.findall(r"\w+\.png", output):
        assert pyplot.imread(picture).std() > 0
