"""The forms that an objective and its values may take."""

import decimal

import numba
import numpy as np
import pytest

from fastde import minimize
from helpers import BOX, jitted_sphere

RETURNS = [lambda x: x[:1] ** 2, lambda x: np.float32(x[0] ** 2), lambda x: int(9 * abs(x[0]))]


@pytest.mark.parametrize("wrap", [lambda function: function, numba.njit], ids=["python", "jitted"])
class TestReturnedValues:
    @pytest.mark.parametrize("function", RETURNS)
    def test_accepted(self, wrap, function):
        result = minimize(wrap(function), BOX, seed=1)
        assert type(result.fun) is float
        assert result.fun < 1e-12

    @pytest.mark.parametrize(
        ("function", "named"),
        [
            (lambda x: (1.0, 2.0), "tuple"),
            (lambda x: None, "None"),
            (lambda x: x, "array"),
            (lambda x: 1j, "complex"),
        ],
    )
    def test_refused(self, wrap, function, named):
        with pytest.raises(TypeError, match=f"one real number.*{named}"):
            minimize(wrap(function), BOX)


def test_a_decimal_is_a_number():
    assert minimize(lambda x: decimal.Decimal("1.5"), BOX, max_evals=9).fun == 1.5


def test_a_batch_of_the_wrong_size():
    with pytest.raises(ValueError, match=r"shape \(36,\) .* shape \(36, 2\), .* shape \(2,\)"):
        minimize(lambda rows: rows.sum(0), BOX, batch=True)


def test_jitted_functions_of_other_shapes():
    typed = numba.njit("f8(f8[:], f8)")(lambda x, centre: (x[0] - centre) ** 2)
    defaulted = numba.njit(lambda x, centre=2.0: (x[0] - centre) ** 2)
    batched = numba.njit(lambda rows: (rows[:, 0] - 2) ** 2)
    for settings in (
        {"func": typed, "args": 2},
        {"func": defaulted},
        {"func": batched, "batch": True},
    ):
        assert minimize(bounds=BOX, seed=1, **settings).x[0] == pytest.approx(2)


RECORD = np.array([(True, 2.0)], [("is_on", "?"), ("centre", "f8")])[0]


@pytest.mark.parametrize(
    ("centre", "args"),
    [
        (lambda is_on: 2.0 * is_on, (True,)),
        (lambda off, small, on: small * on + off, (False, np.int8(2), np.True_)),
        (lambda flags: flags[0] + 2.0 * flags[1], ((False, True),)),
        (lambda record: record.is_on * record.centre, (RECORD,)),
        (lambda nothing, name: 2.0 * (name == "two"), (None, "two")),
    ],
    ids=["bool", "bools among numbers", "tuple of bools", "record", "None and str"],
)
def test_args_of_other_types_reach_a_jitted_function(centre, args):
    centre = numba.njit(centre)
    loss = numba.njit(lambda x, *args: (x[0] - centre(*args)) ** 2)
    assert minimize(loss, BOX, args, workers=2, seed=1).x[0] == pytest.approx(2)


CENTRE = 1.0


@pytest.mark.parametrize("returned", [np.float64, np.float32])
def test_a_recompiled_function_is_the_one_that_runs(returned, monkeypatch):
    loss = numba.njit(lambda x: returned((x[0] - CENTRE) ** 2))
    assert minimize(loss, BOX, seed=1).x[0] == pytest.approx(1)
    monkeypatch.setitem(globals(), "CENTRE", 3.0)
    loss.recompile()
    assert minimize(loss, BOX, seed=1).x[0] == pytest.approx(3)


def test_a_function_whose_code_is_missing_is_refused(monkeypatch):
    loss = numba.njit("f8(f8[::1])")(lambda x: x[0])
    (compiled,) = loss.overloads.values()
    monkeypatch.setattr(compiled.library, "get_pointer_to_function", lambda name: 0)
    with pytest.raises(RuntimeError, match="gave no code"):
        minimize(loss, BOX)


def test_many_fits_compile_once():
    loss = numba.njit(lambda x, data: np.sum((data - x[0]) ** 2))
    minimize(loss, [(0, 9)], (np.zeros(3),), max_evals=9)
    with numba.core.event.install_recorder("numba:compile") as recorder:
        for data in np.random.default_rng(0).uniform(1, 8, (1_000, 5)):
            result = minimize(loss, [(0, 9)], (data,), max_evals=400, seed=1)
            assert result.x[0] == pytest.approx(data.mean(), abs=0.01)
    assert recorder.buffer == []


def test_a_new_objective_compiles_only_itself():
    minimize(jitted_sphere, BOX, max_evals=9)
    fresh = numba.njit(lambda x: x[0])
    with numba.core.event.install_recorder("numba:compile") as recorder:
        minimize(fresh, BOX, max_evals=9)
    assert {event.data["dispatcher"] for _, event in recorder.buffer} == {fresh}
