"""The greedy scheduler."""

from typing import Any

import numpy as np

from nifgym import Observation
from nifgym_baselines._kernels.simple_schedulers import serve_in_turn
from nifgym_baselines._policies.planner import CSI, Planner
from nifgym_baselines._policies.tuning import tuning_of


class MaxRatePolicy(Planner):
    r"""Every slot serves the best links, as far as the graph and the RF chains allow, in the order of

    .. math:: w_m = c_m \log_2(1 + P_\text{max} / f_m).

    c is the weight of the user's class, and f is I_tilde over the channel gain. All are (B, M). It seeks the
    sum of the rates, and starves weak users. Powers are those of `NIFPolicy` for the schedule, (B, M, N),
    plus `margin_db`, which is tuned if left out.
    """

    action_kind = "power"
    plays_batches = thread_safe = takes_priority = True

    def __init__(self, env: Any, margin_db: float | None = None) -> None:
        super().__init__(env)
        self._require_schedules()
        self.tuning = tuning_of("max-rate", self.settings, margin_db=margin_db)
        self._warn_unless_on_powers()
        self._margin_db = self.tuning.constants["margin_db"]

    def act(self, observations: Observation) -> np.ndarray:
        settings, csi = self.settings, CSI.of(observations, self.settings)
        weight = self._weights(observations) * np.log1p(settings.max_power_w / csi.noise_over_gain_w)
        demand, offered = settings.slots * (csi.efficiency > 0), np.ones(csi.last_schedule.shape[1:], np.int8)
        turns = np.argsort(-weight, kind="stable")[:, None].repeat(settings.slots, axis=1)
        schedules = [
            serve_in_turn(csi.adjacency[row], csi.cells.row(row), demand[row], turns[row], offered)
            for row in range(len(weight))
        ]
        return self._serve(csi, np.array(schedules), self._margin_db)
