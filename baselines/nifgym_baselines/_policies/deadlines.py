"""The two classic schedulers for traffic with deadlines."""

from typing import Any, ClassVar

import numpy as np

from nifgym import Observation, StatefulPolicy, power_action
from nifgym_baselines._kernels.slot_by_slot import Waiting, by_deadline
from nifgym_baselines._policies.planner import CSI, Planner, require_powers
from nifgym_baselines._policies.proportional_fair import Averages
from nifgym_baselines._policies.tuning import tuning_of

_FULL_BUFFERS_DISCOUNT = 0.999  # EDF keeps averages only for those users.


class _DeadlinePolicy(StatefulPolicy, Planner):
    action_kind = "power"
    _name: ClassVar[str]

    def __init__(self, env: Any, **options: float | None) -> None:
        super().__init__(env)
        require_powers(self.settings, f"{self._name} sets powers, so it")
        self.tuning = tuning_of(self._name, self.settings, **options)
        self._chosen: Any = self.tuning.constants
        self._traffic = own = self.settings.user_traffic
        self._deadline = np.where(own.kind == "rate", 1, own.deadline_periods)

    def initial_memory(self) -> Averages:
        """No averages yet."""
        return Averages(np.zeros(self.settings.users))

    def decide(self, observations: Observation, memory: Averages) -> tuple[np.ndarray, Averages]:
        """The actions, and the averages after their slots."""
        settings, chosen = self.settings, self._chosen
        csi, margin = CSI.of(observations, settings), 10 ** (chosen["margin_db"] / 10)
        floor_w = margin * csi.noise_over_gain_w
        rate = np.minimum(np.log2(1 + settings.max_power_w / floor_w), settings.efficiency_range[1])
        backlog = self._backlog(observations, csi.efficiency)
        weight = self._weights(observations) * (csi.efficiency > 0) * ~self._is_hopeless(backlog, rate)
        wanted = np.minimum(backlog.sum(axis=-1), chosen["ahead"] * csi.efficiency)
        backlog -= np.clip(backlog.cumsum(axis=-1) - wanted[..., None], 0, backlog)
        rule = self._name == "edf", chosen.get("discount", _FULL_BUFFERS_DISCOUNT)
        schedules = np.array(
            [
                by_deadline(
                    csi.adjacency[row],
                    csi.cells.row(row),
                    settings.slots,
                    Waiting(backlog[row], self._deadline, rate[row], floor_w[row], weight[row]),
                    *rule,
                    memory.rate[row],
                )
                for row in range(len(rate))
            ]
        )
        held = schedules.sum(axis=-1)
        sent = np.minimum(np.where(self._deadline > 0, wanted, np.inf), rate * held / settings.slots)
        power_w = margin * self._paper_power_w(csi._replace(efficiency=sent), held)
        return power_action(settings, power_w, schedules), memory

    def _backlog(self, observations: Observation, required: np.ndarray) -> np.ndarray:
        """(B, M, D). A required rate is due in this period."""
        backlog = np.array(observations.get("backlog", np.zeros((*required.shape, 1))), float, order="C")
        backlog[..., 0] += required * (self._traffic.kind == "rate")
        return backlog

    def _is_hopeless(self, backlog: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """A frame is tried in its first period, or a user's reports would never get better."""
        head = (backlog > 0).argmax(axis=-1)
        bits = np.take_along_axis(backlog, head[..., None], axis=-1)[..., 0]
        is_too_large = bits > self._chosen["give_up"] * rate * (head + 1)
        return is_too_large & (self._traffic.kind == "xr") & (head + 1 < self._deadline)


class EDFPolicy(_DeadlinePolicy):
    r"""Earliest deadline first, within the graph. Each slot serves users in the order of

    .. math:: w_m = c_m / \tau_m,

    where tau is the time left for the user's most urgent bits, and c is its class's weight. All are (B, M). A
    tie goes to the better link, and full buffers share what is left by proportional fairness.

    In a period, a user asks for `ahead` times the least rate that meets its deadlines, or for its whole queue
    if that is less. Its slots are counted at P_max less `margin_db`, and Algorithm 5 hands out the idle ones.
    It then gets the least power that carries those bits in its slots, (B, M, N), plus `margin_db`. A frame is
    given up once it needs more than `give_up` times the time that is left. Options left out take their tuned
    values.
    """

    plays_batches = thread_safe = takes_priority = True
    _name = "edf"

    def __init__(
        self,
        env: Any,
        ahead: float | None = None,
        margin_db: float | None = None,
        give_up: float | None = None,
    ) -> None:
        super().__init__(env, ahead=ahead, margin_db=margin_db, give_up=give_up)


class MLWDFPolicy(_DeadlinePolicy):
    r"""Modified largest weighted delay first, within the graph: proportional fair, weighted by the delay.

    .. math:: w_m = c_m \frac{W_m}{D_m} \frac{R_m}{T_m}

    W is how long the user's oldest bits have waited, D its deadline, R its rate and T the average of the rate
    that it was served at, which forgets by `discount` in each slot. All are (B, M). The rest is as for
    `EDFPolicy`.
    """

    plays_batches = thread_safe = takes_priority = True
    _name = "m-lwdf"

    def __init__(
        self,
        env: Any,
        ahead: float | None = None,
        margin_db: float | None = None,
        give_up: float | None = None,
        discount: float | None = None,
    ) -> None:
        super().__init__(env, ahead=ahead, margin_db=margin_db, give_up=give_up, discount=discount)
