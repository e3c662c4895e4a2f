import numpy as np
import pytest

from fastde._search.search import Search
from fastde._settings.settings import read_settings


def _started(variant="lshade", dim=11, size=37, batches=4, function=None, bounds=None, **options):
    """A search after some batches, with the next one proposed."""
    box = bounds or [(-3, 5)] * dim
    settings = read_settings(box, variant=variant, pop_size=size, seed=5, options=options, xtol=0)
    search = Search(settings)
    search.open()
    for _ in range(batches):
        points = search.waiting_points(10**9)
        search.take(np.sum(np.sin(points) + points**2, 1) if function is None else function(points))
    return search


@pytest.fixture(scope="session")
def started():
    return _started
