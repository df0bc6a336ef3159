"""The reports that the stations get: late and noisy, but also from users that were not served."""

import math

import numpy as np

from nifgym._jit.kernel import int64, kernel
from nifgym._kernels import streams
from nifgym._kernels.arrays import MIN_GAIN, Periods
from nifgym._scenarios.base import Source
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State

_PURPOSE = int64(8)


class Feedback(Runner):
    writes_reports = True

    def __init__(self, settings: Settings, source: Source, batch: int) -> None:
        super().__init__(settings, source, batch)
        self._reports = np.zeros((batch, settings.feedback_delay + 1, 2, settings.users))

    def measure(self, state: State, rows: np.ndarray) -> None:
        measured = (state.periods, state.channels.direct_gain, self._settings.feedback_noise_db)
        _report_rows(
            rows, state.keys, state.elapsed, *measured, self._reports, state.known_gain, state.known_i_tilde_w
        )


@kernel
def _report_rows(
    rows: np.ndarray,
    keys: np.ndarray,
    elapsed: np.ndarray,
    periods: Periods,
    direct_gain: np.ndarray,
    noise_db: float,
    reports: np.ndarray,
    known_gain: np.ndarray,
    known_i_tilde_w: np.ndarray,
) -> None:
    """Send this period's noisy CSI into `reports` (B, delay + 1, 2, M), and deliver the oldest."""
    depth, nepers = reports.shape[1], noise_db * math.log(10.0) / 10.0
    for row in rows:
        stream = streams.open_period_stream(keys[row], _PURPOSE, elapsed[row])
        now, before, oldest = elapsed[row] % depth, (elapsed[row] - 1) % depth, (elapsed[row] + 1) % depth
        for user in range(reports.shape[3]):
            served = False
            for slot in range(periods.schedule.shape[2]):
                served |= periods.schedule[row, user, slot] != 0
            if not served:  # Reference signals still show it its channel, so it can tell when that recovers.
                periods.gain[row, user] = max(direct_gain[row, user], MIN_GAIN)
            gain_error, i_tilde_error = streams.normal_pair(stream)
            gain = periods.gain[row, user] * math.exp(nepers * gain_error)
            i_tilde_w = periods.i_tilde_w[row, user] * math.exp(nepers * i_tilde_error)
            if elapsed[row] == 0:
                for age in range(depth):
                    reports[row, age, 0, user], reports[row, age, 1, user] = (
                        gain,
                        periods.i_tilde_w[row, user],
                    )
            else:
                reports[row, now, 0, user] = gain
                reports[row, now, 1, user] = i_tilde_w if served else reports[row, before, 1, user]
            known_gain[row, user] = reports[row, oldest, 0, user]
            known_i_tilde_w[row, user] = reports[row, oldest, 1, user]
