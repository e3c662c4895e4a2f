"""The large-scale suite against a plain restatement in NumPy, and the reading of its data."""

import io
import pickle
import tarfile
import zipfile

import numpy as np
import pytest

import fastde
from fastde.problems import _cec_data, _lsgo_data, cec2013lsgo
from fastde.problems._lsgo import generated_layout

every_function = pytest.mark.parametrize("number", range(1, 16))


def osz(v):
    h = np.log(np.abs(np.where(v == 0, 1, v)))
    a, b = np.where(v > 0, 10, 5.5), np.where(v > 0, 7.9, 3.1)
    return np.sign(v) * np.exp(h + 0.049 * (np.sin(a * h) + np.sin(b * h)))


def ramp(v):
    return np.linspace(0, 1, len(v))


def asy(v):
    return np.where(v > 0, np.abs(v) ** (1 + 0.2 * ramp(v) * np.abs(v) ** 0.5), v)


def elliptic(v):
    return 10 ** (6 * ramp(v)) @ osz(v) ** 2


def rastrigin(v):
    z = asy(osz(v)) * 10 ** (ramp(v) / 2)
    return np.sum(z**2 - 10 * np.cos(2 * np.pi * z) + 10)


def ackley(v):
    z = asy(osz(v)) * 10 ** (ramp(v) / 2)
    return (
        20 + np.e - 20 * np.exp(-0.2 * np.mean(z**2) ** 0.5) - np.exp(np.cos(2 * np.pi * z).mean())
    )


def schwefel(v):
    return np.sum(np.cumsum(asy(osz(v))) ** 2)


def rosenbrock(v):
    return np.sum(100 * (v[:-1] ** 2 - v[1:]) ** 2 + (v[:-1] - 1) ** 2)


BASICS = [elliptic, rastrigin, ackley, *[elliptic, rastrigin, ackley, schwefel] * 2, rosenbrock]


def value(number, layout, x):
    basic, total, entry = [*BASICS, *[schwefel] * 3][number - 1], 0.0, 0
    for k, (size, weight) in enumerate(zip(layout.sizes, layout.weights, strict=True)):
        first = entry - 5 * k * (number in (13, 14))
        group = layout.order[first : first + size]
        shift = layout.shift[entry : entry + size] if number == 14 else layout.shift[group]
        total += weight * basic(layout.rotations[size] @ (x[group] - shift))
        entry += size
    if len(rest := layout.order[entry:]):
        v = x[rest] - layout.shift[rest]
        total += v @ v if number == 7 else basic(v)
    return total


@every_function
@pytest.mark.parametrize("dim", [2, 9, 76, 1_203])
def test_values(number, dim):
    problem, layout = cec2013lsgo(number, dim, instance=1), generated_layout(number, dim, 1)
    rng = np.random.default_rng(0)
    near = layout.shift[:dim] + rng.normal(size=(2, dim)) * [[1], [1e-2]]
    points = np.vstack([rng.uniform(*problem.bounds.T, (3, dim)), near])
    expected = [value(number, layout, x) for x in points]
    np.testing.assert_allclose(
        problem(points), expected, rtol=1e-8 if number in (3, 6, 10) else 1e-10
    )
    assert problem(points).tolist() == [*map(problem, points)]
    assert np.isnan(problem(np.append(points[0, 1:], np.nan)))
    if number != 14:
        best = layout.shift + (number == 12)
        assert problem(best) == pytest.approx(problem.optimum, abs=1e-20)
        assert np.all(np.abs(best) <= problem.bounds[:, 1])


def test_generated_instances_differ_and_never_change():
    x = np.linspace(-5, 5, 130)
    assert [cec2013lsgo(13, 130, instance=k)(x) for k in (1, 2)] == pytest.approx(
        [843991497192935.9, 1.3378270870151026e16], rel=1e-11
    )


def test_a_sweep_follows_the_suites_rules():
    results = fastde.sweep(
        "de", "cec2013lsgo", 2, [1], instance=1, runs=1, max_evals=25_000, progress=False
    )
    (row,) = results.rows(details=True)
    assert (row["nfev"], row["error"] < 1e-8) == (25_000, True)  # no error ends a run
    assert {1_000, 5_000, 25_000} <= set(row["curve"][:, 0])


@pytest.fixture
def files(monkeypatch):
    """The official data may not be committed, so generated ones stand in, with their checksums."""
    layout = generated_layout(8, 1_000, 1)
    tables = {
        "xopt": layout.shift,
        "p": layout.order[None] + 1,
        "s": layout.sizes,
        "w": layout.weights,
    }
    tables |= {f"R{size}": layout.rotations[size] for size in (25, 50, 100)}
    sums = " ".join(_cec_data.checksum(np.array(each, float)) for each in tables.values())
    monkeypatch.setattr(_lsgo_data, "official_checksums", lambda: {"cec2013lsgo:8": sums})
    texts = {}
    for name, table in tables.items():
        np.savetxt(text := io.BytesIO(), table, delimiter=",")
        texts[f"F8-{name}.txt"] = text.getvalue()
    return texts


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(f"code/cdatafiles/{name}", content)
    return data.getvalue()


def saved(files, form, folder):
    if form == "tar":
        with tarfile.open(folder / "data.tar.gz", "w:gz", compresslevel=1) as archive:
            archive.add(saved(files, "folder", folder / "lsgo"), "lsgo")
        return folder / "data.tar.gz"
    if "zip" in form:
        inner = zipped(files)
        (folder / "data.zip").write_bytes(inner if form == "zip" else zipped({"cpp.zip": inner}))
        return folder / "data.zip"
    (folder / "cdatafiles").mkdir(parents=True)
    for name, content in files.items():
        windows = b"\xef\xbb\xbf" + content.replace(b"\n", b"\r\n")
        (folder / "cdatafiles" / name).write_bytes(windows if form == "windows" else content)
    return folder


@pytest.mark.parametrize("form", ["folder", "windows", "tar", "zip", "zip in a zip"])
def test_the_data_as_downloaded(files, form, tmp_path):
    problem, x = cec2013lsgo(8, data_dir=saved(files, form, tmp_path)), np.ones(1_000)
    assert problem.name == "cec2013lsgo:8 D=1000"
    assert pickle.loads(pickle.dumps(problem))(x) == problem(x) == cec2013lsgo(8, instance=1)(x)


def test_bad_data_are_refused(files, tmp_path, monkeypatch):
    monkeypatch.setenv("FASTDE_CEC_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match=r"no data of cec2013lsgo:8 .* pypi\.org"):
        cec2013lsgo(8)
    weights = saved(files, "folder", tmp_path) / "cdatafiles/F8-w.txt"
    for content, message in [(b"1\n" * 20, "wrong checksum"), (b"weights", "not a table")]:
        weights.write_bytes(content)
        with pytest.raises(ValueError, match=f"F8-w.txt .*{message}"):
            cec2013lsgo(8)
    weights.unlink()
    with pytest.raises(FileNotFoundError, match=r"F8-w\.txt is missing"):
        cec2013lsgo(8)
    (tmp_path / "cut.zip").write_bytes(zipped(files)[:-99])
    with pytest.raises(ValueError, match="not a whole zip or tar archive"):
        cec2013lsgo(8, data_dir=tmp_path / "cut.zip")
    with pytest.raises(ValueError, match="has dim 905, not 30"):
        cec2013lsgo(13, 30)
