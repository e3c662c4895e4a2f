"""A search's steps, from created to ended."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

from fastde import Optimizer, minimize
from fastde._search.result import result_of
from fastde._search.search import CALLBACK, TIME_LIMIT, Search
from fastde._settings.settings import read_settings
from helpers import BOX, assert_same, sphere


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


def new_search(**limits):
    search = Search(read_settings(BOX, max_evals=200, seed=1, **limits))
    search.open()
    return search


@pytest.mark.parametrize("limits", [{}, {"constraints": NonlinearConstraint(sphere, 4, 30)}])
@given(st.randoms(use_true_random=False))
def test_values_may_come_out_of_order_late_or_never(limits, random):
    search, late = new_search(**limits), []
    while search.running:
        handout = search.hand_out(100)
        parts = [handout.part(slice(k, k + 1)) for k in range(len(handout.rows))]
        random.shuffle(parts)
        if len(parts) > 1 and random.random() < 0.5:
            late.append(parts.pop())
        for part in parts or [handout]:
            search.take_back(part, [sphere(x) for x in part.points])
            search.take_back(part, [-1.0] * len(part.rows))  # a second answer does not count
        for part in late:
            if part.step < search.state.step:
                search.take_back(part, [-1.0])
    assert_same(result_of(search), minimize(sphere, BOX, max_evals=200, seed=1, **limits))


def test_only_its_steps_change_a_search():
    search = new_search()
    with pytest.raises(AttributeError):
        search.notes.stopped_by = CALLBACK
    search.stop(CALLBACK)
    assert (search.should_go_on, search.is_over) == (False, False)
    search.resume()
    assert search.should_go_on
    search.stop(TIME_LIMIT)
    assert search.is_over
