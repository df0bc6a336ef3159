"""The scheme that the paper compares itself with."""

from typing import Any

import numpy as np

from nifgym import InputError, Observation
from nifgym_baselines._kernels.independent_sets import SPLITS, schedule_by_sets
from nifgym_baselines._policies.planner import CSI, Planner


class ISPolicy(Planner):
    """A reconstruction of the independent-set scheme of Niu et al., enhanced by Algorithm 5.

    `split` says how the slots are divided between the sets. `"proportional"` follows each set's neediest
    member at P_max. `"least-power"` minimises the power before Algorithm 5. `"searched"`, the strongest,
    starts from the proportional split and moves slots while the schedule after Algorithm 5 improves.
    """

    plays_batches = thread_safe = True

    def __init__(self, env: Any, split: str = "searched") -> None:
        super().__init__(env)
        self._require_schedules()
        if split not in SPLITS:
            raise InputError(f"split={split!r} must be one of {', '.join(SPLITS)}.")
        self._rules = (self.settings.max_power_w, self.settings.slots, SPLITS.index(split))

    def act(self, observations: Observation) -> np.ndarray:
        csi = CSI.of(observations, self.settings)
        schedules = [
            schedule_by_sets(adjacency, csi.cells.row(row), efficiency, noise_over_gain_w, *self._rules)
            for row, (adjacency, efficiency, noise_over_gain_w) in enumerate(zip(*csi[:3], strict=True))
        ]
        return self._serve(csi, np.array(schedules))
