"""Bringing the violations of several constraints to one scale, before they are summed."""

import numpy as np

from fastde._settings.scales import Array, weights_for
from fastde_kernels.state.keys import LEAST_VIOLATION


class Weights:
    """A constraint's scale is the median of its violations in the first batch that has any."""

    def __init__(self) -> None:
        self.known = np.zeros(0)  # by column; 0 until then

    def total(self, violations: Array) -> Array:
        """For each row, the weighted sum."""
        is_violated = violations > 0
        if not is_violated.any():
            return np.zeros(len(violations))
        if len(self.known) != violations.shape[1]:
            self.known = np.zeros(violations.shape[1])
        if not self.known.all():
            self._learn(violations)
        with np.errstate(all="ignore"):
            weighted = violations * np.where(self.known > 0, self.known, 1.0)
            return np.asarray(np.maximum(weighted, is_violated * LEAST_VIOLATION).sum(1))

    def _learn(self, violations: Array) -> None:
        is_usable = (violations > 0) & (violations < np.inf)
        for column in np.flatnonzero((self.known == 0) & is_usable.any(0)):
            sizes = np.sort(violations[is_usable[:, column], column])
            self.known[column] = weights_for(sizes[len(sizes) // 2])
