"""The optimiser that most papers on learned power control compare with."""

from typing import Any

import numpy as np

from nifgym import (
    InputError,
    Network,
    Observation,
    Period,
    Settings,
    StatefulPolicy,
    fast,
    model,
    power_action,
    to_physical,
)
from nifgym_baselines._kernels.annealing import Task, anneal
from nifgym_baselines._kernels.wmmse import plan_full_buffers, plan_period
from nifgym_baselines._plan_cache import PlanCache
from nifgym_baselines._policies.known_gains import (
    as_shannon,
    best_for_the_link,
    power_and_shortfall,
    task_of,
    trimmed,
)
from nifgym_baselines._policies.nif import NIFPolicy
from nifgym_baselines._policies.planner import CSI, require_powers
from nifgym_baselines._policies.rate_range import within_rate_range
from nifgym_baselines._policies.tuning import tuning_of

_SPARE = 1.002  # The iteration aims this far above each rate, and the last step trims the excess.
_SHORT = 0.01


class WMMSEPolicy(StatefulPolicy, NIFPolicy):
    r"""WMMSE (Shi et al., 2011) in each slot, with a price on power and weights that follow each shortfall.

    With the SINR from the reported gains, (B, M, M), it climbs towards each slot's powers p in

    .. math:: \max_p \sum_m w_m \ln(1 + \text{SINR}_m) - p_m / P_\text{max},

    and drops each cell's least useful user until the RF chains suffice. The weights w are (B, M), and the
    powers of all slots (B, M, N).

    It needs `cross_gains=True`, and is free to break the graph. It passes over the slots `sweeps` times,
    moving the weights by `weight_step`, and adds `margin_db` at the end. If that leaves a user short, it also
    water-fills NIF's schedule, and takes the cheaper. It plans again only when the reported network
    changes. Options left out take their tuned values.

    Under the MCS link, it takes the best of that schedule, NIF's and its last one, at the powers of NIF.

    With full buffers, power has no price, and it passes over the slots once. A user's weight is its class's,
    and under `objective="fairness"` that over its mean rate.
    """

    action_kind = "power"
    plays_batches = False  # Its time is all in the plans, and each is timed.
    _has_full_buffers = False  # Also in a pickle from before them.

    def __init__(
        self,
        env: Any,
        sweeps: int | None = None,
        weight_step: float | None = None,
        margin_db: float | None = None,
    ) -> None:
        super().__init__(env)
        settings = self.settings
        if not settings.cross_gains:
            raise InputError("wmmse needs cross_gains=True, as NIFmmWaveGains-v0 has.")
        require_powers(settings, "wmmse")
        if settings.precoding == "zf":
            raise InputError("wmmse cannot plan for precoding='zf': the observation has no phases.")
        kinds = set(settings.user_traffic.kind)
        self._has_full_buffers = "full-buffer" in kinds
        if not self._has_full_buffers:
            options = {"sweeps": sweeps, "weight_step": weight_step}
            self.tuning = tuning_of("wmmse", settings, **options, margin_db=margin_db)
        elif len(kinds) > 1:
            raise InputError("wmmse plans for full buffers or for other traffic, but not for both at once.")
        elif sweeps is weight_step is None:
            self.tuning = tuning_of("wmmse for full buffers", settings, margin_db=margin_db)
        else:
            raise InputError("With full buffers, wmmse's sweeps and weight_step would have no effect.")
        self._chosen: Any = self.tuning.constants

    def initial_memory(self) -> PlanCache:
        """No plan yet."""
        return PlanCache.empty(self.settings)

    def decide(self, observations: Observation, memory: PlanCache) -> tuple[np.ndarray, PlanCache]:
        """The actions, and the plans that they follow."""
        csi = CSI.of(observations, self.settings)
        if self._has_full_buffers:
            return self._fill_buffers(observations, csi), memory
        for row, network in memory.outdated(observations, self.settings):
            memory.store(row, network, self._plan(network, csi.picked([row])))
        if self.settings.rate_model == "mcs":
            return self._serve(csi, memory.power_w > 0, self._chosen["margin_db"]), memory
        return power_action(self.settings, memory.power_w), memory

    def _fill_buffers(self, observations: Observation, csi: CSI) -> np.ndarray:
        settings, seen = self.settings, to_physical(observations, self.settings)
        gain = seen["cross_gain"] * (settings.max_power_w / settings.noise_w)
        direct = gain.diagonal(axis1=1, axis2=2) / 10 ** (model.GAP_DB / 10 * (settings.rate_model == "mcs"))
        cross = (gain * (1 - np.eye(settings.users))).swapaxes(1, 2).copy()
        slots_so_far = seen["progress"] * settings.periods * settings.slots
        so_far = np.log(2) * slots_so_far * observations["rate_mean"]
        worth, is_fair = self._weights(observations) * (csi.efficiency > 0), settings.objective == "fairness"
        powers = [
            plan_full_buffers(
                Task(direct[row].copy(), cross[row], worth[row], 0.0),
                csi.cells.row(row),
                settings.slots,
                worth[row],
                so_far[row],
                is_fair,
            ).T
            for row in range(len(gain))
        ]
        return power_action(
            settings, np.array(powers) * settings.max_power_w * 10 ** (self._chosen["margin_db"] / 10)
        )

    def _plan(self, network: Network, csi: CSI) -> np.ndarray:
        if self.settings.rate_model != "mcs":
            return self._powers(network, self.settings, csi)
        schedules = [
            csi.last_schedule[0],
            self._powers(*as_shannon(network, self.settings), csi),
            self._schedules(csi)[0],
        ]
        return best_for_the_link(schedules, network, self.settings)

    def _powers(self, network: Network, settings: Settings, csi: CSI) -> np.ndarray:
        chosen = self._chosen
        task, cells = task_of(network, settings), csi.cells.row(0)
        search = (round(chosen["sweeps"]), chosen["weight_step"])
        power = plan_period(task._replace(nats=task.nats * _SPARE), cells, settings.slots, *search)
        period = _finished(power, network, settings)
        if (
            model.shortfall(period).max() > _SHORT
        ):  # The iteration can settle with one neighbour silencing another.
            schedule = np.array(self._schedules(csi)[0].T & (task.nats > 0), np.int8, order="C")
            other = _finished(anneal(task, cells, schedule, 0, 0.0, np.uint64(0))[0], network, settings)
            period = min(period, other, key=lambda played: power_and_shortfall(played, settings))
        return period.power * 10 ** (chosen["margin_db"] / 10)


def _finished(power: np.ndarray, network: Network, settings: Settings) -> Period:
    """What powers (N, M), as shares of P_max, would do on `network` once they are trimmed."""
    power_w = trimmed(power.T * settings.max_power_w, network, settings)
    return fast.transmit(network, within_rate_range(power_w, network, settings), settings)
