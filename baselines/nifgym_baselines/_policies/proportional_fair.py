"""The scheduler of most cellular simulators."""

from typing import Any

import numpy as np

from nifgym import Observation
from nifgym_baselines._kernels.slot_by_slot import proportional_fair
from nifgym_baselines._policies.memory import Memory
from nifgym_baselines._policies.planner import CSI, Planner
from nifgym_baselines._policies.tuning import tuned_constants, with_options


class PFPolicy(Planner):
    """Proportional fair within the graph: each slot serves the highest rates relative to users' averages.

    An average forgets by `discount` in each slot. The metric is weighted by the share of slots that a user
    needs, to the power `need_exponent`; 0 is the classic rule. Powers are the paper's for the slots that a
    user gets, plus `margin_db`. Options left out take their tuned values.
    """

    action_kind = "power"
    plays_batches = True

    def __init__(
        self,
        env: Any,
        discount: float | None = None,
        need_exponent: float | None = None,
        margin_db: float | None = None,
    ) -> None:
        super().__init__(env)
        self._require_schedules()
        tuned = tuned_constants("pf", self.settings)
        self._chosen = with_options(
            tuned, discount=discount, need_exponent=need_exponent, margin_db=margin_db
        )
        self._average_rate = Memory(np.full(self.settings.users, np.nan))

    def seed(self, seed: int) -> None:
        self._average_rate.forget()

    def act(self, observations: Observation) -> np.ndarray:
        settings, chosen = self.settings, self._chosen
        csi, average_rate = CSI.of(observations, settings), self._average_rate.recall(observations)
        best_rate = np.log1p(settings.max_power_w / csi.noise_over_gain_w) / np.log(2)
        need = np.minimum(csi.efficiency / best_rate, 1)
        priority = (need > 0) * need ** chosen["need_exponent"]
        # Small first averages let each slot count at once, so that the first period is shared out too.
        average_rate[:] = np.where(np.isnan(average_rate), (1 - chosen["discount"]) * best_rate, average_rate)
        schedules = [
            proportional_fair(
                adjacency, self._cells, settings.slots, weights, rates, chosen["discount"], average
            )
            for adjacency, weights, rates, average in zip(
                csi.adjacency, priority, best_rate, average_rate, strict=True
            )
        ]
        return self._serve(csi, np.array(schedules), chosen["margin_db"])
