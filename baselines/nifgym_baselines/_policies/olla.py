"""NIF with the outer loop that real stations run on their link adaptation."""

from typing import Any

import numpy as np

from nifgym import Observation
from nifgym_baselines._policies.memory import Memory
from nifgym_baselines._policies.nif import NIFPolicy
from nifgym_baselines._policies.planner import CSI
from nifgym_baselines._policies.tuning import tuned_constants, with_options

_MOST_DB = 12.0  # Or a user that no power can serve would wind its margin up without end.
_MET_FROM = 0.999


class NIFOLLAPolicy(NIFPolicy):
    """NIF, with a margin for each user that settles where it misses its rate in `target` of the periods.

    The margin starts at `start_db`. A miss raises it by `step_db`, and a success lowers it by
    `step_db * target / (1 - target)`. Options left out take their tuned values.
    """

    action_kind = "power"
    plays_batches = True

    def __init__(
        self,
        env: Any,
        start_db: float | None = None,
        step_db: float | None = None,
        target: float | None = None,
    ) -> None:
        super().__init__(env)
        tuned = tuned_constants("nif-olla", self.settings)
        chosen = with_options(tuned, start_db=start_db, step_db=step_db, target=target)
        self._up_db = chosen["step_db"]
        self._down_db = chosen["step_db"] * chosen["target"] / (1 - chosen["target"])
        self._memory = Memory(np.outer([chosen["start_db"], 0.0], np.ones(self.settings.users)))

    def seed(self, seed: int) -> None:
        self._memory.forget()

    def act(self, observations: Observation) -> np.ndarray:
        csi = CSI.of(observations, self.settings)
        margin_db, last_required = self._memory.recall(observations).swapaxes(0, 1)
        missed = observations["rate_achieved"] < _MET_FROM * last_required
        tried = (last_required > 0) & (observations["power"] > 0)
        stepped_db = margin_db + tried * np.where(missed, self._up_db, -self._down_db)
        margin_db[:], last_required[:] = stepped_db.clip(-_MOST_DB, _MOST_DB), csi.efficiency
        return self._nif_actions(csi, margin_db)
