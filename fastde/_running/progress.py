"""What a long run shows on standard error."""

import io
import sys
from typing import Any

from fastde._search.search import Search
from fastde_kernels.machine.events import is_watched

_QUIET_SECONDS = 0.5  # shorter work shows no bar


def progress_bar(total: float, done: float = 0.0, is_shown: bool = True) -> Any:
    """A bar with the time left. A log file gets one update a second, not ten."""
    from tqdm.auto import tqdm

    return tqdm(
        file=io.StringIO() if sys.stderr is None else None,  # as under pythonw
        disable=not is_shown,
        total=total,
        initial=done,
        delay=_QUIET_SECONDS,
        mininterval=0.1 if is_watched() else 1.0,
        smoothing=0.05,
        miniters=0,
        dynamic_ncols=True,
        bar_format="{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}",
    )


class ProgressWatcher:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._bar = progress_bar(1.0, self._share())

    def _share(self) -> float:
        return min(self._search.state.used / self._search.state.horizon, 1.0)

    def __call__(self) -> None:
        search = self._search
        text = f"{search.state.record.nfev:,} evaluations, best {search.best_value:.8g}"
        self._bar.set_postfix_str(text, refresh=False)
        self._bar.update(max(self._share() - self._bar.n, 0.0))

    def close(self) -> None:
        self()
        self._bar.close()
