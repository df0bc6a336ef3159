"""Reports of every beam's gain to every user, as late and as noisy as the reports of a user's own."""

import math

import numpy as np

from nifgym._jit import elementary
from nifgym._jit.kernel import int64, kernel
from nifgym._kernels import streams
from nifgym._kernels.arrays import Channels
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._settings.interface import CROSS_REPORTS
from nifgym._settings.scales import DB_PER_UNIT
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State

_PURPOSE = int64(11)
_SCALE = tuple(
    getattr(CROSS_REPORTS.entries["cross_gain"].scale, name) for name in ("centre_db", "low", "high")
)


class CrossReports(Runner):
    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        shape = (batch, settings.feedback_delay + 1, settings.users, settings.users)
        self._reports, self._static = np.zeros(shape, np.float32), settings.static

    def measure(self, state: State, rows: np.ndarray) -> None:
        if self._static:
            rows = rows[state.elapsed[rows] == 0]
        if len(rows):
            measured = (state.channels, self._settings.feedback_noise_db, _SCALE)
            _report_rows(rows, state.keys, state.elapsed, *measured, self._reports, state.known_cross_gain)


@kernel
def _report_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    channels: Channels,
    noise_db: float,
    scale: tuple[float, float, float],
    reports: np.ndarray,
    known: np.ndarray,
) -> None:
    """Send this period's gains into `reports` (B, delay + 1, M, M), and deliver the oldest."""
    (_, depth, users, _), (centre_db, low, high) = reports.shape, scale
    error_db = np.zeros(users + 1)
    for row in rows:
        stream = streams.open_period_stream(keys[row], _PURPOSE, elapsed[row])
        now, oldest = elapsed[row] % depth, (elapsed[row] + 1) % depth
        for user in range(users):
            for source in range(0, users if noise_db else 0, 2):
                first, second = streams.normal_pair(stream)
                error_db[source], error_db[source + 1] = noise_db * first, noise_db * second
            for source in range(users):
                gain = (
                    channels.direct_gain[row, user]
                    if source == user
                    else channels.cross_gain[row, source, user]
                )
                decibels = elementary.log(gain) * (10.0 / math.log(10.0)) + error_db[source]
                reports[row, now, user, source] = min(max((decibels - centre_db) / DB_PER_UNIT, low), high)
        for user in range(users):
            for source in range(users):
                for age in range(depth if elapsed[row] == 0 else 0):
                    reports[row, age, user, source] = reports[row, now, user, source]
                known[row, user, source] = reports[row, oldest, user, source]
