"""Where SciPy's classic DE needs Python between the kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastde._scipy.arguments import Random
from fastde._search.screening import Screen
from fastde._settings.constraints import Array
from fastde._settings.settings import Settings
from fastde_kernels.engine import coordinates, lampinen
from fastde_kernels.machine.compiler import address_of
from fastde_kernels.machine.structs import matrix
from fastde_kernels.state.run import State


class LampinenScreen(Screen):
    """An infeasible trial may replace its target only if it is no worse in any constraint."""

    @property
    def is_needed(self) -> bool:
        return self._settings.constraints is not None

    def _add_review(self) -> None:
        assert self._settings.constraints is not None
        own = self._state.nonlinear
        columns = len(self._settings.constraints.low) + len(own.low)
        self._table = lampinen.Lampinen(violations=matrix(self._settings.pop_size + 1, columns))
        own.attach(review=address_of(lampinen.review), reviewer=self._table.address)


class StrategyScreen(LampinenScreen):
    """Its trials come from the caller's own strategy."""

    def __init__(
        self, settings: Settings, state: State, strategy: Callable[..., Any], random: Random
    ) -> None:
        super().__init__(settings, state)
        self._strategy = strategy
        self._random = random
        self._built_step = 0

    def leave_to_loop(self, holds_gil: bool) -> bool:
        return False

    def _trials(self) -> Array:
        state, dim = self._state, self._settings.dim
        swap, best = np.arange(state.population.size), state.population.order[0]
        swap[[0, best]] = best, 0  # a strategy expects the best member in row 0
        rows = state.population.rows[swap]
        coordinates.turn_into_points(state, state.batch.bends, rows, 0, len(rows))
        members = rows[:, :dim].copy()
        trials = np.empty((state.batch.count, dim))
        for i, target in enumerate(state.plan.target[: len(trials)]):
            trial = self._strategy(int(swap[target]), members, rng=self._random)
            if np.shape(trial) != (dim,):
                raise RuntimeError(f"strategy must return shape ({dim},), not {np.shape(trial)}")
            trials[i] = trial
        low, high = state.space.low[:dim], state.space.high[:dim]
        outside = ~((low <= trials) & (trials <= high))
        return np.where(outside, self._random.uniform(low, high, trials.shape), trials)

    def apply(self) -> None:
        if self._built_step != self._state.step:
            self._built_step = self._state.step
            place = np.s_[: self._state.batch.count, : self._settings.dim]
            self._replace_trials(place, self._trials(), project=True)
        super().apply()
