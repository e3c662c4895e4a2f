"""Ask and tell for an asynchronous search, whose caller names a point by its coordinates."""

from collections.abc import Callable

import numpy as np

from fastde._search.asynchronous import AsynchronousSearch
from fastde._search.search import Handout
from fastde._settings.constraints import Array

_PATIENCE = 100  # evaluations


def _key(point: Array) -> bytes:
    return bytes((point + 0.0).tobytes())  # -0.0 becomes 0.0


class Lender:
    """Points that were out when it was made may be lost, as after a crash, or may still come.

    So they are lent again after a while, or when the budget has nothing else to give.
    """

    def __init__(self, search: AsynchronousSearch) -> None:
        self._search = search
        self._doubtful = list(search.points_out)
        self._doubts_end = search.state.used + _PATIENCE
        self._lent_twice: list[bytes] = []
        self.latest: Array | None = None

    def _lend_doubtful_again(self, most: int) -> None:
        out = self._search.points_out
        numbers = [number for number in self._doubtful if number in out]
        self._doubtful = numbers[most:]
        self._lent_twice += [_key(out[number]) for number in numbers[:most]]
        self._search.offer_again(numbers[:most])

    @property
    def _is_all_out(self) -> bool:
        state = self._search.state
        return bool(state.used + len(self._search.points_out) >= state.max_evals)

    def lend(self, count: int, check_clock: Callable[[], float]) -> Array:
        search = self._search
        if self._doubtful and (self._is_all_out or search.state.used >= self._doubts_end):
            self._lend_doubtful_again(count)
        points = search.hand_out(count).points
        while len(points) < count and not search.is_over and not self._is_all_out:  # rejections
            check_clock()
            points = np.vstack([points, search.hand_out(count - len(points)).points])
        self.latest = points
        return points.copy()

    def take(self, points: Array, values: Array, violations: Array | None) -> None:
        """All of them, or none if one is unknown."""
        numbers_at: dict[bytes, list[int]] = {}
        for number, point in self._search.points_out.items():
            numbers_at.setdefault(_key(point), []).append(number)
        lent_twice, rows, numbers = self._lent_twice.copy(), [], []
        for row, key in enumerate(map(_key, points)):
            if numbers_at.get(key):
                rows.append(row)
                numbers.append(numbers_at[key].pop(0))
            elif key in lent_twice:
                lent_twice.remove(key)
            else:
                raise ValueError(
                    f"row {row} of points, {points[row]}, is not waiting for a value: it was told "
                    "already, or is not exactly as ask() gave it"
                )
        self._lent_twice = lent_twice
        handout = Handout(0, np.array(numbers, np.int64), points[rows], np.zeros(len(rows)))
        self._search.take_back(
            handout, values[rows], None if violations is None else violations[rows]
        )
