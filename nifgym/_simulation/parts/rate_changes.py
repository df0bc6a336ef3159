"""Users whose required rate is drawn anew from time to time, or who go idle."""

import math

import numpy as np

from nifgym._jit.kernel import int64, kernel
from nifgym._kernels import streams
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State

_PURPOSE = int64(7)


class RateChanges(Runner):
    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._source = source
        self._lowest, self._highest = np.zeros((batch, settings.users)), np.zeros((batch, settings.users))

    def read_settings(self, settings: Settings) -> None:
        own, period_s = settings.user_traffic, settings.period_ms / 1e3
        change_chance = [-math.expm1(-rate_hz * period_s) for rate_hz in own.rate_change_hz]
        self._chances = np.array(change_chance), own.idle_probability.copy()

    def start(self, state: State, rows: np.ndarray) -> None:
        drawn = state.efficiency_required[rows]
        bounds = (drawn, drawn) if self._source.sets_rates else state.efficiency_bounds
        self._lowest[rows], self._highest[rows] = bounds
        self.advance(state, rows)

    def advance(self, state: State, rows: np.ndarray) -> None:
        bounds = self._lowest, self._highest
        _redraw_rows(rows, state.keys, state.elapsed, *self._chances, *bounds, state.efficiency_required)


@kernel
def _redraw_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    change_chances: np.ndarray,
    idle_chances: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    efficiency: np.ndarray,
) -> None:
    """Give some users a new requirement between their bounds, (B, M) each, or none at all."""
    for row in rows:
        stream = streams.open_period_stream(keys[row], _PURPOSE, elapsed[row])
        for user in range(efficiency.shape[1]):
            change, idle, level = streams.uniform(stream), streams.uniform(stream), streams.uniform(stream)
            change_chance, idle_chance = change_chances[user], idle_chances[user]
            if elapsed[row] and change < change_chance:
                efficiency[row, user] = lowest[row, user] + (highest[row, user] - lowest[row, user]) * level
            if (elapsed[row] == 0 or change < change_chance) and idle < idle_chance:
                efficiency[row, user] = 0.0
