"""Networks whose users follow a trace. Each reset draws a window of its time."""

from typing import Any

import numpy as np

from nifgym._inputs.traces.trace_layout import LaidTrace
from nifgym._inputs.traces.tracks import followed
from nifgym._kernels import draws
from nifgym._kernels.arrays import Channels
from nifgym._scenarios.geometric import GeometricSource
from nifgym._settings import Settings


class TraceSource(GeometricSource):
    def __init__(self, settings: Settings, trace: LaidTrace) -> None:
        layout, self._ways, self._visits, self._lines_xy = trace
        super().__init__(settings, layout)
        self._period_s = settings.period_ms / 1e3
        self._starts_s = self._visits.window_starts_s((settings.periods - 1) * self._period_s)

    def allocate(self, batch: int) -> None:
        super().allocate(batch)
        shape = batch, self._settings.periods + 1, self._settings.users
        self._xy, self._stays = np.zeros((*shape, 2)), np.zeros(shape, np.int32)
        self._start_s, self._time_s = np.zeros(batch), np.zeros(batch)

    def _place_users(self, rows: np.ndarray, keys: np.ndarray, channels: Channels) -> None:
        self.users.height_m[rows] = self._settings.user_height_m
        draws.scatter_user_rows(rows, keys, self.site_regions, channels.user_xy)  # For the spare rows.
        self._xy[rows], self._stays[rows] = channels.user_xy[rows, None], 0
        channels.identity[rows] = len(self.user_names or ()) - 1
        for row in rows.tolist():
            rng = np.random.default_rng(keys[row])
            self._start_s[row] = self._window_start_s(rng.random())
            times_s = self._start_s[row] + self._period_s * np.arange(self._settings.periods + 1)
            for place, user in enumerate(self._users_of(times_s, rng)):
                channels.identity[row, place] = user
                self._xy[row, :, place], self._stays[row, :, place] = followed(
                    self._ways, self._visits, user, times_s, self._period_s
                )
        self.follow(rows, np.zeros(len(rows), np.int64), channels)

    def _window_start_s(self, uniform: float) -> float:
        from_s, to_s = self._starts_s
        ends_s = np.cumsum(to_s - from_s)
        index = np.searchsorted(ends_s, uniform * ends_s[-1])
        return to_s[index] - (ends_s[index] - uniform * ends_s[-1])

    def _users_of(self, times_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Those that a window meets, in the trace's order. Of too many, some are drawn."""
        visits = self._visits
        met = np.unique(visits.user[(visits.end_s >= times_s[0]) & (visits.start_s <= times_s[-2])])
        return np.sort(met[np.argsort(rng.random(len(met)))[: self._settings.users]])

    def follow(self, rows: np.ndarray, period: np.ndarray, channels: Channels) -> np.ndarray:
        """Move the users to `period` (rows,). Return the periods for which each stays, (rows, M)."""
        self._time_s[rows] = self._start_s[rows] + period * self._period_s
        known = np.minimum(period, self._settings.periods)
        channels.user_xy[rows] = self._xy[rows, known]
        return self._stays[rows, known] * (known == period)[:, None]

    def further_fields(self, row: int) -> dict[str, Any]:
        tracks_xy = self._lines_xy.view()
        tracks_xy.flags.writeable = False  # A copy for each period would be large.
        return super().further_fields(row) | {"trace_time_s": self._time_s.item(row), "tracks_xy": tracks_xy}
