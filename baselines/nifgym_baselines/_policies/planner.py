"""What the policies that plan from the observed CSI share."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import InputError, Policy, power_action, schedule_action
from nifgym._core.arrays import Cells
from nifgym._settings import ActionKind
from nifgym._spaces import Observation, noise_over_gain_w
from nifgym_baselines._kernels.p5 import power_needed_rows


class CSI(NamedTuple):
    """A batch of observations as the kernels want it."""

    adjacency: np.ndarray  # (B, M, M) int8
    efficiency: np.ndarray  # (B, M), required bit/s/Hz
    noise_over_gain_w: np.ndarray  # (B, M), the paper's 1 / beta

    @classmethod
    def of(cls, observations: Observation) -> "CSI":
        csi = cls(
            np.array(observations["graph"], np.int8, order="C"),
            np.array(observations["rate_required"], float, order="C"),
            noise_over_gain_w(observations),
        )
        if not np.isfinite(csi.efficiency + csi.noise_over_gain_w).all():
            raise InputError("The observation holds a NaN or an infinity.")
        return csi


class Planner(Policy):
    action_kind: ActionKind = "full"

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._cells = Cells.from_sizes(self.settings.users_per_cell, self.settings.rf_chains)

    def _require_schedules(self) -> None:
        if self.settings.action == "compact":
            raise InputError(
                f"{type(self).__name__} states whole schedules, which action='compact' cannot express. "
                "Use action='full' or 'power'."
            )

    def _paper_power_w(self, csi: CSI, schedules: np.ndarray) -> np.ndarray:
        """Each user's power by the paper's equation, before the cap."""
        share = np.maximum(schedules.sum(axis=-1), 1) / self.settings.slots
        return power_needed_rows(csi.efficiency, csi.noise_over_gain_w, share)

    def _serve(self, csi: CSI, schedules: np.ndarray, margin_db: Any = 0.0) -> np.ndarray:
        """The actions that serve `schedules` at the paper's power times a margin."""
        if self.settings.action == "full":
            return schedule_action(self.settings, schedules, margin_db)
        power_w = self._paper_power_w(csi, schedules) * 10 ** (margin_db / 10)
        return power_action(self.settings, power_w[..., None] * schedules)
