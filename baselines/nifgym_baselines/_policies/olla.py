"""NIF with the outer loop that real stations run on their link adaptation."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, StatefulPolicy
from nifgym_baselines._policies.nif import NIFPolicy
from nifgym_baselines._policies.planner import CSI
from nifgym_baselines._policies.tuning import tuning_of

_MOST_DB = 12.0  # Or a user that no power can serve would wind its margin up without end.
_MET_FROM = 0.999


class OuterLoop(NamedTuple):
    margin_db: np.ndarray  # (M,)
    last_required: np.ndarray  # (M,), in bit/s/Hz


class NIFOLLAPolicy(StatefulPolicy, NIFPolicy):
    r"""NIF, with a margin for each user that settles where it misses its rate in `target` of the periods.

    This is outer-loop link adaptation, as in Sionna's `OuterLoopLinkAdaptation`, but on the power. The margin
    a, (B, M) in dB, starts at `start_db`. With s for `step_db` and t for `target`, a served user's becomes

    .. math:: a_m + s \text{ after a missed rate}, \qquad a_m - \frac{s t}{1 - t} \text{ otherwise},

    within 12 dB of zero. Options left out take their tuned values.
    """

    action_kind = "power"
    plays_batches = thread_safe = True

    def __init__(
        self,
        env: Any,
        start_db: float | None = None,
        step_db: float | None = None,
        target: float | None = None,
    ) -> None:
        super().__init__(env)
        self.tuning = tuning_of("nif-olla", self.settings, start_db=start_db, step_db=step_db, target=target)
        self._warn_unless_on_powers()
        chosen: Any = self.tuning.constants
        self._up_db = chosen["step_db"]
        self._down_db = chosen["step_db"] * chosen["target"] / (1 - chosen["target"])
        self._start_db = chosen["start_db"]

    def initial_memory(self) -> OuterLoop:
        """Every margin at `start_db`."""
        return OuterLoop(np.full(self.settings.users, self._start_db), np.zeros(self.settings.users))

    def decide(self, observations: Observation, memory: OuterLoop) -> tuple[np.ndarray, OuterLoop]:
        """NIF's actions, after each margin has taken its step."""
        csi = CSI.of(observations, self.settings)
        missed = observations["rate_achieved"] < _MET_FROM * memory.last_required
        tried = (memory.last_required > 0) & (observations["power"] > 0)
        stepped_db = memory.margin_db + tried * np.where(missed, self._up_db, -self._down_db)
        margin_db = stepped_db.clip(-_MOST_DB, _MOST_DB)
        return self._nif_actions(csi, margin_db), OuterLoop(margin_db, csi.efficiency)
