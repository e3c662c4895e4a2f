"""The code in the documentation runs, and its links lead somewhere."""

import doctest
import inspect
import re
import sys
import types
import typing

import pytest

import fastde
import generate
from fastde._settings.settings import DEFAULT_VARIANT, DEFAULT_XTOL
from fastde._settings.variants import TABLE, Variant
from generate import python_in
from helpers import BOX, ROOT, jitted_sphere

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FUNCTIONS = [fastde.minimize, fastde.differential_evolution, fastde.scipy_method, fastde.sweep]
FUNCTIONS += [fastde.Optimizer.tell, fastde.Optimizer.load, fastde.Results.report]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_a_page(page, tmp_path, monkeypatch, capsys):
    text = page.read_text(encoding="utf-8")
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    exec(python_in(page), {"__name__": __name__})
    pyplot.close("all")
    printed = capsys.readouterr().out
    for shown in re.findall(r"^(?:print.*\n)```\n\n```text\n((?:.+\n)+?)```", text, re.M):
        assert shown in printed
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists()


def test_the_generated_pages_are_fresh():
    for path, text in generate.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run python docs/generate.py"


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_help_is_short_and_explains_every_argument(function):
    signature = inspect.signature(function)
    names = set(signature.parameters) - {"self"}
    assert len(str(signature)) < 450
    assert names == set(re.findall(r"^    \**(\w+): ", inspect.getdoc(function), re.M))
    assert names < set(typing.get_type_hints(function))


def test_the_defaults_in_signatures_are_those_of_the_command_line():
    for function in (fastde.minimize, fastde.Optimizer):
        given = inspect.signature(function).parameters
        assert (given["variant"].default, given["xtol"].default) == (DEFAULT_VARIANT, DEFAULT_XTOL)
    assert inspect.signature(fastde.sweep).parameters["variants"].default == DEFAULT_VARIANT


def test_the_version_is_the_one_to_cite():
    assert f"\nversion: {fastde.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_variant_that_the_guide_adds(monkeypatch):
    monkeypatch.setitem(sys.modules, "cooling", module := types.ModuleType("cooling"))
    exec(python_in(ROOT / "docs/development.md"), vars(module))
    monkeypatch.setitem(TABLE, "cooling", Variant("cooling:ALGORITHM", "an example"))
    result = fastde.minimize(
        jitted_sphere, BOX, variant="cooling", options={"crossover": 1}, seed=1
    )
    assert result.fun < 1e-20


def test_every_variant_is_described():
    text = (ROOT / "docs/reference/variants.md").read_text(encoding="utf-8")
    assert [name for name in fastde.variants() if name not in text] == []


def test_the_examples_in_docstrings():
    assert doctest.testmod(fastde._optimizer)[:2] == (0, 3)
    assert doctest.testmod(fastde._minimize)[:2] == (0, 3)
