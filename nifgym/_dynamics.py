"""The state of a network that changes, and the order in which it does."""

import math

import numpy as np

from nifgym._core import evolution, shadowing
from nifgym._core.arrays import Cells, Channels, Knowledge, Periods
from nifgym._scenarios.base import Source
from nifgym._settings import Settings


class Dynamics:
    """Stands between a source, which fills `clear`, and the simulator's `channels` and `known`.

    It holds the simulator's own arrays and writes into them.
    """

    def __init__(
        self,
        settings: Settings,
        source: Source,
        cells: Cells,
        channels: Channels,
        periods: Periods,
        known: Knowledge,
        keys: np.ndarray,
        elapsed: np.ndarray,
    ) -> None:
        self._settings, self._source, self._cells = settings, source, cells
        self._channels, self._periods, self._known = channels, periods, known
        self._clock = (keys, elapsed)
        gains = ("path_gain", "direct_gain", "cross_gain")
        self.clear = channels._replace(**{name: np.zeros_like(getattr(channels, name)) for name in gains})
        self.changes_graph = settings.moving or settings.blockage_rate_hz > 0

        batch, users = known.gain.shape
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

    def start(self, rows: np.ndarray, rate_bounds: tuple[np.ndarray, np.ndarray]) -> None:
        """Follow a draw into `clear`. `rate_bounds` are (M,) each."""
        for own, given in zip(self._rate_bounds, rate_bounds, strict=True):
            own[rows] = self._known.efficiency_required[rows] if self._source.sets_rates else given
        self._change(rows, moved=True)

    def advance(self, rows: np.ndarray) -> None:
        """After a period has been played and counted: report on it, and make the next."""
        self.last_required[rows] = self._known.efficiency_required[rows]
        self.report(rows)
        if self._settings.moving:
            self._source.move_rows(rows, *self._clock, self._velocity, self.clear)
        self._change(rows, moved=self._settings.moving)

    def report(self, rows: np.ndarray) -> None:
        gain, noise_db = self._channels.direct_gain, self._settings.feedback_noise_db
        evolution.report_rows(rows, *self._clock, self._periods, gain, noise_db, self._reports, self._known)

    def _change(self, rows: np.ndarray, moved: bool) -> None:
        settings = self._settings
        if settings.shadowing_db and moved:
            spread = (shadowing.unit_field(), settings.shadowing_db, settings.shadowing_distance_m)
            evolution.shadow_rows(rows, self._clock[0], self.clear.user_xy, *spread, self._shadow)
        if settings.blockage_rate_hz:
            evolution.block_rows(rows, *self._clock, *self._blockage, self._blocked)
        if moved or settings.blockage_rate_hz:
            fading = (self._shadow, self._blocked, 10 ** (-settings.blockage_loss_db / 10))
            evolution.fade_rows(rows, self._cells, self.clear, *fading, self._channels)
        evolution.traffic_rows(
            rows, *self._clock, *self._traffic, *self._rate_bounds, self._known.efficiency_required
        )
