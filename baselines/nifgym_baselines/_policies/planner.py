"""What the policies that plan from the observed CSI share."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import (
    ActionKind,
    InputError,
    Observation,
    Policy,
    Settings,
    adjust_action,
    cells_of,
    power_action,
    schedule_action,
)
from nifgym.model import noise_over_gain_w, planned_efficiency, servable_efficiency
from nifgym_baselines._kernels.p5 import power_needed_rows
from nifgym_baselines._kernels.topology import CellLayouts, is_plain


class CSI(NamedTuple):
    """A batch of observations as the kernels want it."""

    adjacency: np.ndarray  # (B, M, M) int8
    efficiency: np.ndarray  # (B, M), required bit/s/Hz, or 0 out of reach
    noise_over_gain_w: np.ndarray  # (B, M), the paper's 1 / beta
    last_schedule: np.ndarray  # (B, M, N)
    last_power_w: np.ndarray  # (B, M)
    cells: CellLayouts

    @classmethod
    def of(cls, observations: Observation, settings: Settings) -> "CSI":
        """The kernels check no index, so whatever could lead one astray is refused here."""
        rows, users = len(observations["graph"]), settings.users
        shapes = {"graph": (users, users), "schedule": (users, settings.slots)}
        cell = cells_of(observations, settings)
        optional = ["cell"] * settings.cells_vary + ["reachable"] * ("reachable" in observations)
        for name in ("graph", "schedule", "rate_required", "i_tilde", "channel_gain", *optional):
            if np.shape(observations[name]) != (shape := (rows, *shapes.get(name, (users,)))):
                raise InputError(
                    f"The batch's {name!r} has shape {np.shape(observations[name])}, not {shape}."
                )
        csi = cls(
            np.array(observations["graph"], np.int8, order="C"),
            np.array(servable_efficiency(observations), float, order="C"),
            noise_over_gain_w(observations),
            observations["schedule"],
            observations["power"] * np.float64(settings.max_power_w),
            CellLayouts.of(cell, settings.rf_chains),
        )
        if not np.isfinite(csi.efficiency + csi.noise_over_gain_w).all():
            raise InputError("The observation holds a NaN or an infinity.")
        if not is_plain(csi.adjacency, csi.efficiency):
            raise InputError(
                "The observation has a negative rate, or a graph that is not symmetric and binary with an "
                "empty diagonal. This policy needs it as the environment gives it, not normalised."
            )
        return csi

    def picked(self, rows: Any) -> "CSI":
        *arrays, (of_user, first, members, rf_chains) = self
        cells = CellLayouts(of_user[rows], first[rows], members[rows], rf_chains)
        return CSI._make([*(values[rows] for values in arrays), cells])


def require_powers(settings: Settings, subject: str) -> None:
    """Refuse every other kind of action. `subject` begins the message."""
    if settings.action != "power":
        raise InputError(f"{subject} needs action='power', not {settings.action!r}.")


class Planner(Policy):
    action_kind: ActionKind = "full"

    def _require_schedules(self) -> None:
        if self.settings.action == "compact":
            raise InputError(
                f"{type(self).__name__} states whole schedules, which action='compact' cannot express. "
                "Use action='full', 'power' or 'adjust'."
            )

    def _weights(self, observations: Observation) -> np.ndarray:
        """(B, M): each user's class's, times any priority."""
        priority = observations.get("priority", np.ones(observations["power"].shape))
        return self.settings.user_traffic.weight * priority

    def _paper_power_w(self, csi: CSI, held: np.ndarray) -> np.ndarray:
        """Each user's power in `held` slots by the paper's equation, before the cap."""
        share = np.maximum(held, 1, dtype=float) / self.settings.slots
        planned = planned_efficiency(csi.efficiency, share, self.settings)
        return power_needed_rows(planned, csi.noise_over_gain_w, share)

    def _serve(self, csi: CSI, schedules: np.ndarray, margin_db: Any = 0.0) -> np.ndarray:
        """The actions that serve `schedules` at the paper's power times a margin."""
        if self.settings.action == "full":
            return schedule_action(self.settings, schedules, margin_db)
        held = schedules.sum(axis=-1)
        if self.settings.action == "adjust":
            return self._adjust_to(csi, held, margin_db)
        return power_action(self.settings, self._paper_power_w(csi, held) * 10 ** (margin_db / 10), schedules)

    def _adjust_to(self, csi: CSI, held: np.ndarray, margin_db: Any) -> np.ndarray:
        """The `adjust` actions that ask for `held` slots. The environment chooses which."""
        last_held = csi.last_schedule.sum(axis=-1)
        start = np.where(last_held.any(axis=-1, keepdims=True), last_held, self.settings.slots / 2)
        paper_w = self._paper_power_w(csi, last_held)
        goes_on = (csi.last_power_w > 0) & (paper_w > 0)
        to_paper = np.divide(paper_w, csi.last_power_w, out=np.ones(held.shape), where=goes_on)
        # The environment adds its own margin only to a user that starts anew.
        more_db = margin_db + 10 * np.log10(to_paper) + goes_on * self.settings.margin_db
        return adjust_action(self.settings, held - start, more_db)
