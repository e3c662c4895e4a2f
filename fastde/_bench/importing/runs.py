"""A run as a file tells of it."""

from collections.abc import Sequence
from typing import NamedTuple


class Run(NamedTuple):
    """None: the file does not say."""

    place: str  # in the file, for a message
    label: str | None
    suite: str | None
    instance: int | None
    function: int | str
    dim: int | None
    number: int | None
    error: float | None
    value: float | None = None
    checkpoints: Sequence[float] = ()  # the errors at the competition's evaluation counts
    nfev: int | None = None
    seconds: float | None = None
    seed: int | None = None
    failure: str | None = None
