"""The users' mean rates, and what they are worth. Twin: `model.utilities`."""

import numpy as np

from nifgym._jit import elementary
from nifgym._jit.kernel import inline_kernel, kernel
from nifgym._kernels.arrays import Periods
from nifgym._settings import Settings
from nifgym._settings.class_parts import LEAST_COUNTED_BPS, UTILITY_UNIT_BPS, Means
from nifgym._simulation.parts.base import Runner
from nifgym._simulation.state import State


class Utility(Runner):
    def read_settings(self, settings: Settings) -> None:
        own = settings.user_traffic
        self._weight = own.weight * (own.kind == "full-buffer")
        self._rules = settings.objective == "fairness", settings.bandwidth_hz, settings.periods

    def charge(self, state: State, rows: np.ndarray) -> None:
        _average_rows(rows, state.elapsed, state.periods, self._weight, *self._rules, state.means)


@inline_kernel
def _fairness(rate_bps: float) -> float:
    return elementary.log(max(rate_bps, LEAST_COUNTED_BPS) / UTILITY_UNIT_BPS)


@kernel
def _average_rows(
    rows: np.ndarray,
    elapsed: np.ndarray,
    last: Periods,
    weight: np.ndarray,
    is_fairness: bool,
    bandwidth_hz: float,
    periods: int,
    own: Means,
) -> None:
    """For fairness, a period earns the change in the utility of the means, and the first one all of it."""
    efficiency, slots = last.efficiency, last.schedule.shape[2]
    for row in rows:
        played = elapsed[row]
        for user in range(len(weight)):
            own.last_rate_bps[row, user] = own.rate_bps[row, user]
            before = _fairness(own.rate_bps[row, user]) if played > 1 else 0.0
            own.efficiency[row, user] += (efficiency[row, user] - own.efficiency[row, user]) / played
            own.rate_bps[row, user] = own.efficiency[row, user] * bandwidth_hz
            share = own.last_slot_share[row, user] = np.count_nonzero(last.schedule[row, user]) / slots
            own.slot_share[row, user] += (share - own.slot_share[row, user]) / played
            own.progress[row, user] = played / periods
            earned = _fairness(own.rate_bps[row, user]) - before if is_fairness else efficiency[row, user]
            own.lost_utility[row, user] = -weight[user] * earned
