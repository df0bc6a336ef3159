"""The scheme that the paper compares itself with."""

from typing import Any, Literal

import numpy as np

from nifgym import InputError
from nifgym._spaces import Observation
from nifgym_baselines._kernels.independent_sets import schedule_rows
from nifgym_baselines._policies.planner import CSI, Planner


class ISPolicy(Planner):
    """A reconstruction of the independent-set scheme of Niu et al., enhanced by Algorithm 5."""

    def __init__(self, env: Any, split: Literal["proportional", "least-power"] = "proportional") -> None:
        super().__init__(env)
        self._require_schedules()
        if split not in ("proportional", "least-power"):
            raise InputError(f"split={split!r} must be 'proportional' or 'least-power'.")
        self._least_power = split == "least-power"

    def act(self, observations: Observation) -> np.ndarray:
        csi = CSI.of(observations)
        schedules = np.zeros(observations["schedule"].shape, np.int8)
        schedule_rows(
            csi.adjacency,
            self._cells,
            csi.efficiency,
            csi.noise_over_gain_w,
            self.settings.max_power_w,
            self._least_power,
            schedules,
        )
        return self._serve(csi, schedules)
