"""Each option of each variant does something, and survives a checkpoint."""

import pickle
import typing

import numpy as np
import pytest

import fastde
from fastde._settings.variants import algorithm_of
from helpers import assert_same, bumpy, step

COMPANIONS = {
    ("fitness-f", "power"): {"scale": "eq9"},
    ("fitness-f", "shift"): {"scale": "eq16"},
    ("de", "dither"): {"scale": (0.4, 0.9)},
}


def examples(kind):
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if kind is bool:
        return [True, False]
    if origin is typing.Literal:
        return list(parts)
    if origin is typing.Annotated:
        return [3] if parts[0] is int else [0.35]
    if origin is tuple:
        return [(0.3, 0.7)]
    return [value for part in parts for value in examples(part)]


def changes():
    for variant in fastde.variants():
        options = algorithm_of(variant).options
        for name, kind in typing.get_type_hints(options, include_extras=True).items():
            for value in examples(kind):
                # test_large_scale.py has the one that needs many variables.
                if value != getattr(options(), name) and name != "large_scale":
                    yield pytest.param(variant, name, value, id=f"{variant}-{name}={value}")


@pytest.mark.parametrize(("variant", "name", "value"), list(changes()))
def test_an_option_changes_the_run(variant, name, value):
    others = COMPANIONS.get((variant, name), {})
    settings = {
        "bounds": [(-5, 5)] * 4,
        "variant": variant,
        "max_evals": 20_000,
        "seed": 1,
        "xtol": 0,
    }

    def trace(options):
        seen = []
        noted = lambda rows: seen.append(rows) or [*map(bumpy, rows)]
        return fastde.minimize(noted, options=options, batch=True, **settings), np.vstack(seen)

    result, points = trace(others | {name: value})
    assert not np.array_equal(points, trace(others)[1])
    paused = step(fastde.Optimizer(options=others | {name: value}, **settings), bumpy, 60)
    assert_same(pickle.loads(pickle.dumps(paused)).run(bumpy), result)
