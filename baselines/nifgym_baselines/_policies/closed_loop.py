"""NIF's schedule, kept while it serves, with each power steered by the rate achieved."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import ActionKind, Observation, Settings
from nifgym.toolkit import Unrest
from nifgym_baselines._kernels.repair import cost_table, repair, repair_rows
from nifgym_baselines._kernels.topology import CellLayouts
from nifgym_baselines._policies.nif import NIFPolicy
from nifgym_baselines._policies.planner import CSI
from nifgym_baselines._policies.tuning import DEFAULT, DYNAMIC, blended, check_margins_fit, is_true, tuning_of


class _Constants(NamedTuple):
    least_gain: float  # in one user's cost, for moving a slot
    caution: float  # Slots are shared out as if the CSI were this many times worse.
    new_margin_db: float  # for a new plan
    kept_margin_db: float


# Chosen on validation seeds of the default and the Dynamic id. Published figures rest on them.
_PLAIN = {
    DEFAULT: _Constants(0.01, 1.0, 0.5, 0.02)._asdict(),
    DYNAMIC: _Constants(0.003, 1.3, 2.0, 0.8)._asdict(),
}
_MOVED_MARGIN_DB = 0.4  # More, for a cell in which a slot has moved.
_FLOOR_MARGIN_DB = 0.1
_REPLAN_BELOW = 0.8  # Of the kept schedule's expected cost.


class ClosedLoopPolicy(NIFPolicy):
    r"""Our own stronger reference than NIF, which also reads nothing but the observation.

    I_tilde is a user's worst slot, so the paper's power is more than most slots need. The bit/s/Hz r that it
    got from the power p in d of the N slots shows its effective noise over gain, f. Its next power
    is the paper's equation (20) on that, for the required bit/s/Hz x in d' slots, with a margin of a dB:

    .. math:: f_m = \frac{p_m}{2^{N r_m / d_m} - 1}, \qquad p'_m = 10^{a_m / 10} f_m (2^{N x_m / d'_m} - 1)

    All are (B, M). That holds while the schedule, (B, M, N), stays. So this policy keeps it, moves single
    slots where that clearly lowers the cost, and takes a new NIF plan only if that is clearly better. It has
    no memory.

    With `tuned=True`, and always with queues or the MCS link, it takes the constants that were tuned for
    each id. The other options set single constants. With tuned or given margins it asks for
    `action="power"`, where margins have no limit.
    """

    plays_batches = thread_safe = True

    def __init__(
        self,
        env: Any,
        tuned: bool = False,
        least_gain: float | None = None,
        caution: float | None = None,
        new_margin_db: float | None = None,
        kept_margin_db: float | None = None,
    ) -> None:
        super().__init__(env)
        self._require_schedules()
        options = _Constants(least_gain, caution, new_margin_db, kept_margin_db)._asdict()  # type: ignore[arg-type]
        if _is_tuned(self.settings, tuned):
            self.tuning = tuning_of("closed-loop", self.settings, **options)
        else:
            drifting = Unrest.of(self.settings).drifting
            self.tuning = blended("closed-loop", _PLAIN, {DEFAULT: 1 - drifting, DYNAMIC: drifting}, options)
            check_margins_fit(self.settings, self.tuning.constants)
        if self.action_kind_for(self.settings, tuned=tuned, **options) == "power":
            self._warn_unless_on_powers()
        self._constants = _Constants(**self.tuning.constants)  # type: ignore[arg-type]

    @classmethod
    def action_kind_for(cls, settings: Settings, **options: Any) -> ActionKind | None:
        has_margin = any(options.get(name) is not None for name in ("new_margin_db", "kept_margin_db"))
        return "power" if has_margin or _is_tuned(settings, options.get("tuned", False)) else cls.action_kind

    def act(self, observations: Observation) -> np.ndarray:
        reported = CSI.of(observations, self.settings)
        last = np.array(observations["schedule"] > 0, np.int8, order="C")
        felt = reported._replace(noise_over_gain_w=self._felt_noise_over_gain_w(observations, reported))
        cautious = felt._replace(noise_over_gain_w=felt.noise_over_gain_w * self._constants.caution)
        schedules, fresh = self._plan(cautious, last)
        moved = _anywhere_in_cell(schedules > last, reported.cells)
        felt_db = 10 * np.log10(felt.noise_over_gain_w / reported.noise_over_gain_w)
        kept_db = felt_db + self._constants.kept_margin_db + moved * _MOVED_MARGIN_DB
        margin_db = np.where(fresh[:, None], np.maximum(felt_db, 0) + self._constants.new_margin_db, kept_db)
        return self._serve(
            reported, schedules, np.maximum(margin_db, self._least_margin_db(reported, schedules))
        )

    def _least_margin_db(self, reported: CSI, schedules: np.ndarray) -> np.ndarray | float:
        """What keeps a user's worst slot above the lowest modulation. Its rate shows only the mean."""
        least = self.settings.efficiency_range[0]
        if self.settings.rate_model == "mcs":  # Any less would choose an MCS that cannot carry the rate.
            return -np.inf if self.settings.queued else 0.0
        if least == 0 or self.settings.queued:  # The margins for queues were tuned with the floor.
            return -np.inf
        paper_w = self._paper_power_w(reported, schedules.sum(axis=-1))
        floor_w = (2**least - 1) * reported.noise_over_gain_w
        return _FLOOR_MARGIN_DB + 10 * np.log10(floor_w / np.where(paper_w > 0, paper_w, floor_w))

    def _felt_noise_over_gain_w(self, observations: Observation, reported: CSI) -> np.ndarray:
        """The noise over gain that explains each user's last rate, or the reported one if it had none."""
        # The rate then shows the MCS, and the outer loop does this job.
        if self.settings.rate_model == "mcs":
            return reported.noise_over_gain_w
        share = np.maximum(observations["schedule"].sum(axis=-1, dtype=float), 1) / self.settings.slots
        sinr = np.expm1(np.log(2) * np.minimum(observations["rate_achieved"] / share, 500))
        sent_w = observations["power"] * np.float64(self.settings.max_power_w)
        return np.divide(sent_w, sinr, out=reported.noise_over_gain_w.copy(), where=(sinr > 0) & (sent_w > 0))

    def _plan(self, csi: CSI, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the schedules, and which of them are new plans."""
        settings, schedules = self.settings, last.copy()
        rules = settings.max_power_w, settings.prices["shortfall"], settings.slots
        cost = cost_table(csi.efficiency.ravel(), csi.noise_over_gain_w.ravel(), *rules).reshape(
            *last.shape[:2], -1
        )
        kept_cost, least_cost = repair_rows(
            schedules, csi.adjacency, csi.cells, cost, self._constants.least_gain
        )
        to_beat = np.where(last.any(axis=(1, 2)), _REPLAN_BELOW * kept_cost, np.inf)
        fresh = least_cost < to_beat  # Elsewhere no new plan could win, so none is made.
        if len(rows := np.flatnonzero(fresh)):
            for row, plan in zip(rows, self._schedules(csi.picked(rows)), strict=True):
                fresh[row] = (
                    repair(plan, csi.adjacency[row], csi.cells.row(row), cost[row], 1e-9) < to_beat[row]
                )
                if fresh[row]:
                    schedules[row] = plan
        return schedules, fresh


def _anywhere_in_cell(flags: np.ndarray, cells: CellLayouts) -> np.ndarray:
    """For each user, (B, M), whether it or a cell mate has one of its `flags` (B, M, N) set."""
    rows, users = np.nonzero(flags.any(axis=-1))
    by_cell = np.zeros(cells.first.shape, bool)
    by_cell[rows, cells.of_user[rows, users]] = True
    return np.take_along_axis(by_cell, cells.of_user, axis=1)


def _is_tuned(settings: Settings, tuned: Any) -> bool:
    return is_true("tuned", tuned) or settings.queued or settings.rate_model == "mcs"
