"""The scheduler of queueing theory."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, StatefulPolicy
from nifgym_baselines._kernels.slot_by_slot import max_weight
from nifgym_baselines._policies.planner import CSI, Planner
from nifgym_baselines._policies.tuning import tuning_of


class Queues(NamedTuple):
    last_queue: np.ndarray  # (M,), in bit/s/Hz x period


class MaxWeightPolicy(StatefulPolicy, Planner):
    r"""Drift-plus-penalty (Neely, arXiv 1412.0791) within the graph.

    Each slot serves users in the order of their weight w, and drains their queues Q:

    .. math:: w_m = \max_{0 \le p \le P_\text{max}} Q_m \log_2(1 + p / f_m) - V p / P_\text{max}

    V is `power_price`, and f is I_tilde over the channel gain, raised by `margin_db`. w, Q and f are (B, M).
    A class's weight multiplies w. Algorithm 5 completes the schedule, (B, M, N).

    A user's queue is its required bit/s/Hz, plus `carry` times the rest of its backlog. Without real queues,
    that rest is virtual: what earlier periods fell short by. Its power is the paper's for the required rate,
    or for as much more of its backlog as the rule would send, plus `margin_db`. Options left out take their
    tuned values.
    """

    action_kind = "power"
    plays_batches = thread_safe = takes_priority = True

    def __init__(
        self,
        env: Any,
        power_price: float | None = None,
        carry: float | None = None,
        margin_db: float | None = None,
    ) -> None:
        super().__init__(env)
        self._require_schedules()
        self.tuning = tuning_of(
            "max-weight", self.settings, power_price=power_price, carry=carry, margin_db=margin_db
        )
        self._warn_unless_on_powers()
        self._chosen: Any = self.tuning.constants

    def initial_memory(self) -> Queues:
        """Empty queues."""
        return Queues(np.zeros(self.settings.users))

    def decide(self, observations: Observation, memory: Queues) -> tuple[np.ndarray, Queues]:
        """The actions, and the queues that they serve."""
        settings, chosen = self.settings, self._chosen
        csi = CSI.of(observations, settings)
        queue = self._queue(observations, csi.efficiency, memory.last_queue)
        noise_over_gain = csi.noise_over_gain_w * 10 ** (chosen["margin_db"] / 10) / settings.max_power_w
        left, weights = queue.copy(), self._weights(observations)
        rule = settings.slots, chosen["power_price"]
        by_row = zip(csi.adjacency, left, csi.efficiency, noise_over_gain, weights, strict=True)
        schedules = [
            max_weight(graph, csi.cells.row(row), *rule, *needs) for row, (graph, *needs) in enumerate(by_row)
        ]
        ahead = np.maximum(queue - left - csi.efficiency, 0) * settings.queued
        return self._serve_ahead(csi, np.array(schedules), ahead), Queues(queue)

    def _serve_ahead(self, csi: CSI, schedules: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        """An action's margin counts from the required rate, so sending `ahead` of it is more margin."""
        held = schedules.sum(axis=-1)
        required_w = self._paper_power_w(csi, held)
        ahead_w = self._paper_power_w(csi._replace(efficiency=csi.efficiency + ahead), held)
        ratio = np.divide(ahead_w, required_w, out=np.ones(held.shape), where=required_w > 0)
        return self._serve(csi, schedules, self._chosen["margin_db"] + 10 * np.log10(ratio))

    def _queue(self, observations: Observation, required: np.ndarray, last_queue: np.ndarray) -> np.ndarray:
        if self.settings.queued:
            rest = observations["backlog"].sum(axis=-1) - required
        else:
            rest = last_queue - observations["rate_achieved"]
        return required + self._chosen["carry"] * np.maximum(rest, 0)
