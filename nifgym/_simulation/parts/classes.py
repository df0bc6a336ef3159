"""What each class of users misses, and how long it has left. Twin: `model.queues.with_losses`."""

from typing import NamedTuple

import numpy as np

from nifgym._jit.kernel import kernel
from nifgym._kernels.arrays import Scores, Totals
from nifgym._kernels.scoring import shortfall_of
from nifgym._metrics import MET_FROM
from nifgym._settings import Settings
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State
from nifgym.model.queues import CRUMB


class _Claims(NamedTuple):
    """(M,) each. A user with a full buffer has none."""

    requires_a_rate: np.ndarray
    a_lost_bit: np.ndarray  # the shortfall for each bit/s/Hz x period
    a_late_frame: np.ndarray
    crumb: np.ndarray  # what rounding may leave of a frame
    weight: np.ndarray


class ClassCosts(Runner):
    """It takes the shortfall over from the fused kernel, which knows one kind of user at a time."""

    def read_settings(self, settings: Settings) -> None:
        own = settings.user_traffic

        def inverse(of_a_mean_period: np.ndarray, kind: str) -> np.ndarray:
            return 1 / np.where(own.kind == kind, of_a_mean_period, np.inf)

        self._claims = _Claims(
            own.kind == "rate",
            inverse(own.offered_bps / settings.bandwidth_hz, "ftp"),
            inverse(own.packet_rate_hz * settings.period_ms / 1e3, "xr"),
            CRUMB * own.packet_bits / settings.period_bits,
            own.weight.copy(),
        )

    def start(self, state: State, rows: np.ndarray) -> None:
        state.classes.place[rows] = self._settings.user_traffic.traffic_class

    def charge(self, state: State, rows: np.ndarray) -> None:
        played = state.periods.efficiency, state.efficiency_required, state.queues.due
        _miss_rows(rows, *played, self._claims, state.scores, state.totals, state.classes.shortfall)


@kernel
def _miss_rows(
    rows: np.ndarray,
    efficiency: np.ndarray,
    required: np.ndarray,
    due: np.ndarray,
    claims: _Claims,
    scores: Scores,
    totals: Totals,
    weighted: np.ndarray,
) -> None:
    """`due` (B, M) is empty without queues."""
    users = len(claims.weight)
    for row in rows:
        total, unmet = 0.0, 0
        for user in range(users):
            achieved, owed = efficiency[row, user], due[row, user] if len(due) else 0.0
            if claims.requires_a_rate[user]:
                owed, shortfall = required[row, user], shortfall_of(achieved, required[row, user])
            elif claims.a_late_frame[user]:
                shortfall = claims.a_late_frame[user] * (owed - achieved > claims.crumb[user])
            else:
                shortfall = claims.a_lost_bit[user] * max(owed - achieved, 0.0)
            unmet += shortfall > 0.0 if claims.a_late_frame[user] else achieved < MET_FROM * owed
            scores.shortfall[row, user], weighted[row, user] = shortfall, claims.weight[user] * shortfall
            total += shortfall
        totals.shortfall[row], totals.unmet[row] = total / users, unmet / users


class TimeLeft(Runner):
    def read_settings(self, settings: Settings) -> None:
        own, self._period_s = settings.user_traffic, settings.period_ms / 1e3
        periods = np.where(own.kind == "full-buffer", np.inf, np.maximum(own.deadline_periods, 1))
        self._when_empty_s = periods * self._period_s

    def advance(self, state: State, rows: np.ndarray) -> None:
        _time_rows(
            rows, state.queues.backlog, self._period_s, self._when_empty_s, state.deadlines.time_left_s
        )


@kernel
def _time_rows(
    rows: np.ndarray, backlog: np.ndarray, period_s: float, when_empty_s: np.ndarray, time_left_s: np.ndarray
) -> None:
    for row in rows:
        for user in range(len(when_empty_s)):
            time_left_s[row, user] = when_empty_s[user]
            for left in range(backlog.shape[2]):
                if backlog[row, user, left] > 0.0:
                    time_left_s[row, user] = (left + 1) * period_s
                    break
