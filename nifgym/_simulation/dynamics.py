"""The state of a network that changes, and the order in which it does."""

import math
from typing import NamedTuple

import numpy as np

from nifgym._kernels import evolution, shadowing
from nifgym._kernels.arrays import CellLayout, Channels, Knowledge, Periods
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._support.copying import OwnsArrays


class State(NamedTuple):
    """The simulator's arrays that change with time."""

    cells: CellLayout
    channels: Channels
    periods: Periods
    known: Knowledge
    keys: np.ndarray
    elapsed: np.ndarray


class Dynamics(OwnsArrays):
    """Stands between a source, which fills `clear`, and the state's `channels` and `known`."""

    def __init__(self, settings: Settings, source: Source, state: State) -> None:
        self._settings, self._source = settings, source
        channels = state.channels
        gains = ("path_gain", "direct_gain", "cross_gain")
        self._clear_gains = tuple(np.zeros_like(getattr(channels, name)) for name in gains)
        self.changes_graph = settings.moving or settings.blockage_rate_hz > 0

        batch, users = state.known.gain.shape
        self.last_required = np.zeros((batch, users))
        self._rate_bounds = (np.zeros((batch, users)), np.zeros((batch, users)))
        self._velocity = np.zeros((batch, users, 2))
        self._shadow = np.ones_like(channels.path_gain)
        self._blocked = np.zeros_like(channels.los)
        self._reports = np.zeros((batch, settings.feedback_delay + 1, 2, users))

        period_s = settings.period_ms / 1e3
        turnover_hz = settings.blockage_rate_hz + 1e3 / settings.blockage_duration_ms
        self._blockage = (settings.blockage_rate_hz / turnover_hz, math.exp(-turnover_hz * period_s))
        self._traffic = (-math.expm1(-settings.rate_change_hz * period_s), settings.idle_probability)

    def clear(self, state: State) -> Channels:
        """The channels before shadowing and blockage."""
        path_gain, direct_gain, cross_gain = self._clear_gains
        return state.channels._replace(path_gain=path_gain, direct_gain=direct_gain, cross_gain=cross_gain)

    def start(self, state: State, rows: np.ndarray, rate_bounds: tuple[np.ndarray, np.ndarray]) -> None:
        """Follow a draw into `clear`. `rate_bounds` are (M,) each."""
        for own, given in zip(self._rate_bounds, rate_bounds, strict=True):
            own[rows] = state.known.efficiency_required[rows] if self._source.sets_rates else given
        self._change(state, rows, moved=True)

    def advance(self, state: State, rows: np.ndarray) -> None:
        """After a period has been played and counted: report on it, and make the next."""
        self.last_required[rows] = state.known.efficiency_required[rows]
        self.report(state, rows)
        if self._settings.moving:
            self._source.move_rows(rows, state.keys, state.elapsed, self._velocity, self.clear(state))
        self._change(state, rows, moved=self._settings.moving)

    def report(self, state: State, rows: np.ndarray) -> None:
        gain, noise_db = state.channels.direct_gain, self._settings.feedback_noise_db
        evolution.report_rows(
            rows, state.keys, state.elapsed, state.periods, gain, noise_db, self._reports, state.known
        )

    def _change(self, state: State, rows: np.ndarray, moved: bool) -> None:
        settings, clock = self._settings, (state.keys, state.elapsed)
        if settings.shadowing_db and moved:
            spread = (shadowing.unit_field(), settings.shadowing_db, settings.shadowing_distance_m)
            evolution.shadow_rows(rows, state.keys, state.channels.user_xy, *spread, self._shadow)
        if settings.blockage_rate_hz:
            evolution.block_rows(rows, *clock, *self._blockage, self._blocked)
        if moved or settings.blockage_rate_hz:
            fading = (self._shadow, self._blocked, 10 ** (-settings.blockage_loss_db / 10))
            evolution.fade_rows(rows, state.cells, self.clear(state), *fading, state.channels)
        evolution.traffic_rows(
            rows, *clock, *self._traffic, *self._rate_bounds, state.known.efficiency_required
        )
