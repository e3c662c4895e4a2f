"""A search's steps, from created to ended."""

import numpy as np
import pytest

from fastde import Optimizer
from helpers import BOX


def test_ask_and_tell_out_of_turn_lose_nothing():
    optimizer = Optimizer(BOX, max_evals=10, seed=1)
    with pytest.raises(RuntimeError, match="ask"):
        optimizer.tell([1.0])
    np.testing.assert_array_equal(points := optimizer.ask(), optimizer.ask())
    with pytest.raises(ValueError, match="one value per point"):
        optimizer.tell([1.0])
    with pytest.raises(ValueError, match="violations must be"):
        optimizer.tell(points[:, 0], violations=[0.0])
    optimizer.tell(points[:, 0])
    assert (optimizer.done, optimizer.result.fun) == (True, points[:, 0].min())
    with pytest.raises(RuntimeError, match="over"):
        optimizer.ask()
