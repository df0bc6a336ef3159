"""The scheduler of most cellular simulators."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, StatefulPolicy
from nifgym_baselines._kernels.slot_by_slot import proportional_fair
from nifgym_baselines._policies.planner import CSI, Planner, require_powers
from nifgym_baselines._policies.tuning import is_true, tuning_of


class Averages(NamedTuple):
    rate: np.ndarray  # (M,), in bit/s/Hz; NaN before the first period


class PFPolicy(StatefulPolicy, Planner):
    r"""Proportional fair within the graph: each slot serves the highest rates relative to users' averages.

    The classic rule is that of Sionna's `PFSchedulerSUMIMO`. Ours serves users in the order of their weight
    w, as far as the graph and the RF chains allow, and then moves each average T:

    .. math:: w_m = \min(x_m / R_m, 1)^e \frac{R_m}{T_m}, \qquad T_m \leftarrow b T_m + (1 - b) s_m R_m

    x is the required bit/s/Hz, R that at P_max, and s is 1 for a served user. All are (B, M). b is
    `discount`, and e is `need_exponent`, which is 0 in the classic rule. A user that requires nothing is not
    served. Powers are those of `NIFPolicy` for the schedule, (B, M, N), plus `margin_db`. Options left out
    take their tuned values.

    A class's weight multiplies w. With full buffers, R ends at the link's highest rate, and after each period
    T takes the rate that was achieved in the place of the planned ones. `graph=False` lets each cell schedule
    alone, as most simulators do.
    """

    action_kind = "power"
    plays_batches = thread_safe = takes_priority = True
    _keeps_to_the_graph = True  # Also in a pickle from before the option.

    def __init__(
        self,
        env: Any,
        discount: float | None = None,
        need_exponent: float | None = None,
        margin_db: float | None = None,
        graph: bool = True,
    ) -> None:
        super().__init__(env)
        self._require_schedules()
        self._keeps_to_the_graph = is_true("graph", graph)
        if not self._keeps_to_the_graph:
            require_powers(self.settings, "pf with graph=False")
        self.tuning = tuning_of(
            "pf" if self._keeps_to_the_graph else "pf,graph=false",
            self.settings,
            discount=discount,
            need_exponent=need_exponent,
            margin_db=margin_db,
        )
        self._warn_unless_on_powers()
        self._chosen: Any = self.tuning.constants

    def initial_memory(self) -> Averages:
        """No averages yet."""
        return Averages(np.full(self.settings.users, np.nan))

    def decide(self, observations: Observation, memory: Averages) -> tuple[np.ndarray, Averages]:
        """The actions, and the averages after their slots."""
        settings, chosen = self.settings, self._chosen
        csi, is_full = CSI.of(observations, settings), settings.user_traffic.kind == "full-buffer"
        best_rate = np.log1p(settings.max_power_w / csi.noise_over_gain_w) / np.log(2)
        best_rate = np.where(is_full, np.minimum(best_rate, settings.efficiency_range[1]), best_rate)
        need = np.minimum(csi.efficiency / best_rate, 1)
        priority = self._weights(observations) * np.where(need > 0, need ** chosen["need_exponent"], 0.0)
        kept = np.where(is_full, chosen["discount"] ** settings.slots, 1.0)
        known = kept * memory.rate + (1 - kept) * observations["rate_achieved"]
        # Small first averages let each slot count at once, so that the first period is shared out too.
        known = np.where(np.isnan(known), (1 - chosen["discount"]) * best_rate, known)
        graphs, planned = csi.adjacency if self._keeps_to_the_graph else 0 * csi.adjacency, known.copy()
        schedules = [
            proportional_fair(
                adjacency, csi.cells.row(row), settings.slots, weights, rates, chosen["discount"], average
            )
            for row, (adjacency, weights, rates, average) in enumerate(
                zip(graphs, priority, best_rate, planned, strict=True)
            )
        ]
        actions = self._serve(csi, np.array(schedules), chosen["margin_db"])
        return actions, Averages(np.where(is_full, known, planned))
