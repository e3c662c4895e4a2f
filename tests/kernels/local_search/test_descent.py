"""The quasi-Newton descent inside auto."""

import numpy as np

import fastde


def test_the_descent_solves_an_ill_conditioned_bowl_on_a_small_budget():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]
    bowl = lambda rows: ((rows - 1) @ rotation) ** 2 @ np.logspace(0, 4, 10)
    settings = {"variant": "auto", "max_evals": 1_500, "batch": True, "seed": 1}
    assert fastde.minimize(bowl, [(-5, 5)] * 10, **settings).fun < 1e-8
    assert (
        fastde.minimize(bowl, [(-5, 5)] * 10, options={"local_search": False}, **settings).fun > 1
    )
