"""The code in the documentation runs, and its links lead somewhere."""

import doctest
import re
import sys
import types

import pytest

import fastde
from fastde._settings.variants import TABLE, Variant
from helpers import BOX, ROOT, jitted_sphere

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_in(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, tmp_path, monkeypatch):
    pytest.importorskip("minionpy")
    monkeypatch.chdir(tmp_path)
    exec(python_in(page), {"__name__": __name__})
    for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists()


def test_the_variant_that_the_guide_adds(monkeypatch):
    monkeypatch.setitem(sys.modules, "cooling", module := types.ModuleType("cooling"))
    exec(python_in(ROOT / "docs/development.md"), vars(module))
    monkeypatch.setitem(TABLE, "cooling", Variant("cooling:ALGORITHM", "an example"))
    result = fastde.minimize(
        jitted_sphere, BOX, variant="cooling", options={"crossover": 1}, seed=1
    )
    assert result.fun < 1e-20


def test_every_variant_is_described():
    text = (ROOT / "docs/variants.md").read_text(encoding="utf-8")
    assert [name for name in fastde.variants() if name not in text] == []


def test_the_optimizers_docstring():
    assert doctest.testmod(fastde._optimizer) == (0, 3)
