"""Other libraries' numbers are numbers, and their missing values count as NaN."""

import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.optimize import NonlinearConstraint

from fastde import Optimizer, minimize

LINE = [(-5, 5)]
LOGARITHMS = {
    "masked": lambda x: np.ma.log(x[0]),
    "masked array": np.ma.log,
    "masked in a list": lambda x: [np.ma.log(x[0])],
    "pandas.NA": lambda x: np.log(x[0]) if x[0] > 0 else pd.NA,
    "nullable series": lambda x: pd.Series([np.log(x[0]) if x[0] > 0 else None], dtype="Float64"),
    "SymPy": lambda x: sympy.log(x[0]) if x[0] > 0 else sympy.nan,
    "SymPy matrix": lambda x: sympy.Matrix([sympy.log(x[0]) if x[0] > 0 else sympy.nan]),
}


@pytest.mark.parametrize("form", LOGARITHMS)
def test_a_constraint_without_a_value_is_not_met(form):
    limit = NonlinearConstraint(LOGARITHMS[form], -1, 1)
    result = minimize(lambda x: x[0], LINE, constraints=limit, max_evals=500, seed=1)
    assert result.success
    assert result.fun == pytest.approx(np.exp(-1), abs=1e-3)


@pytest.mark.parametrize("form", LOGARITHMS)
def test_an_objective_without_a_value_ranks_last(form):
    positive_or_missing = lambda x: LOGARITHMS[form](x + (x > 0))
    assert 0 < minimize(positive_or_missing, LINE, max_evals=100, seed=1).x[0] < 1


def test_masked_values_in_a_batch_rank_last():
    result = minimize(lambda rows: np.ma.sqrt(rows[:, 0]), LINE, batch=True, max_evals=500, seed=1)
    assert 0 <= result.x[0] < 1e-3


def test_masked_violations_are_violations():
    optimizer = Optimizer(LINE, max_evals=500, seed=1)
    while not optimizer.done:
        x = optimizer.ask()[:, 0]
        optimizer.tell(x, violations=np.ma.log(x))
    assert 0 < optimizer.result.fun < 1e-3


@pytest.mark.parametrize("returned", [sympy.Symbol("y"), sympy.I, "1.5"])
def test_what_is_no_real_number_is_refused(returned):
    with pytest.raises(TypeError, match="must return numbers"):
        minimize(np.sum, LINE, constraints=NonlinearConstraint(lambda x: returned, 0, 1))
