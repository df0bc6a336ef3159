"""The best known policy, with knowledge that no base station has."""

from typing import Any

import numpy as np

from nifgym import InputError, Network, power_action
from nifgym._kernels.arrays import Periods
from nifgym._kernels.transmission import MIN_GAIN, transmit_rows
from nifgym._kernels.zero_forcing import transmit_zf_rows
from nifgym._spaces import Observation
from nifgym_baselines._kernels.annealing import Task, anneal
from nifgym_baselines._policies.nif import NIFPolicy
from nifgym_baselines._policies.planner import CSI

_ONLY_ROW = np.zeros(1, np.int64)
_HEAT = 0.1  # Chosen on validation seeds.


class OraclePolicy(NIFPolicy):
    """Reads the true gains from the environment, and searches schedule and powers against the true SINR.

    It is free to break the graph, so it needs `action="power"`. Its result is the best known, not a bound.
    It searches once per network, for a time in proportion to `effort`, and briefly after each change.
    """

    action_kind = "power"
    privileged = True

    def __init__(self, env: Any, effort: float = 1.0) -> None:
        super().__init__(env)
        if self.settings.action != "power":
            raise InputError(f"The oracle needs action='power', not {self.settings.action!r}.")
        if not isinstance(effort, int | float) or not 0 <= effort <= 1e4:
            raise InputError(f"effort={effort!r} must be a number from 0 to 10,000.")
        self._env, self._rounds = getattr(env, "unwrapped", env), round(400 * effort)
        self._solved: dict[int, tuple[Network, np.ndarray]] = {}

    def _networks(self) -> list[Network]:
        if hasattr(self._env, "get_attr"):
            return list(self._env.get_attr("network"))
        return self._env.networks if hasattr(self._env, "num_envs") else [self._env.network]

    def act(self, observations: Observation) -> np.ndarray:
        networks, csi = self._networks(), CSI.of(observations, self.settings)
        if len(networks) != len(csi.adjacency):
            raise InputError(
                "The oracle needs the current observations of all the environments it was made for."
            )
        for row, network in enumerate(networks):
            last = observations["schedule"][row] > 0
            if last.any() and row in self._solved and _alike(network, self._solved[row][0]):
                continue
            start, rounds = (
                (last, self._rounds // 8) if last.any() else (self._schedule(csi, row), self._rounds)
            )
            self._solved[row] = network, self._search(network, start, rounds)
        return power_action(self.settings, np.array([self._solved[row][1] for row in range(len(networks))]))

    def _search(self, network: Network, start: np.ndarray, rounds: int) -> np.ndarray:
        settings = self.settings
        direct = np.maximum(network.gain.diagonal(), MIN_GAIN)
        cross = (network.gain - np.diag(network.gain.diagonal())).T.copy()
        planned = cross
        if settings.precoding == "zf":
            # Zero-forcing cancels a cell's own leakage, but at a loss of gain where that leakage is strong.
            planned = cross * ((network.cell[:, None] != network.cell) | np.asarray(network.adjacency))
        efficiency = np.asarray(network.rate_required) / settings.bandwidth_hz
        scale = settings.max_power_w / settings.noise_w
        nats = np.log(2) * settings.slots * efficiency
        task = Task(direct * scale, planned * scale, nats, float(settings.slots * settings.shortfall_weight))
        schedule = np.array(start.T & (efficiency > 0), np.int8, order="C")
        # The search ends where it ends, so its starting point competes with it.
        results = [anneal(task, self._cells, schedule, count, _HEAT, np.uint64(0)) for count in (0, rounds)]
        power_w = min(results, key=lambda result: result[1])[0].T * settings.max_power_w
        return self._trimmed(power_w, network, direct, cross, efficiency)

    def _trimmed(
        self,
        power_w: np.ndarray,
        network: Network,
        direct: np.ndarray,
        cross: np.ndarray,
        efficiency: np.ndarray,
    ) -> np.ndarray:
        """Scale each user's powers until the simulator's own transmission gives it just its rate."""
        settings = self.settings
        period = Periods.zeros(1, settings.users, settings.slots)
        period.schedule[0], period.power_w[0] = power_w > 0, power_w
        nats_per_bit = np.log(2) * settings.slots / np.maximum(period.schedule[0].sum(axis=1), 1)
        wanted_sinr = np.expm1(np.minimum(efficiency * nats_per_bit, 100))
        for _ in range(15):
            if network.phase is None:
                transmit_rows(_ONLY_ROW, direct[None], cross[None], settings.noise_w, period)
            else:
                phase = np.exp(1j * network.phase.T[None], order="C")
                transmit_zf_rows(
                    _ONLY_ROW, direct[None], cross[None], phase, self._cells, settings.noise_w, period
                )
            sinr = np.expm1(period.efficiency[0] * nats_per_bit)
            # A user that the search left short stays so: serving it would cost the others more.
            factor = np.clip(
                wanted_sinr / np.maximum(sinr, 1e-30), 0.25, 4 if network.phase is not None else 1.002
            )
            period.power_w[0] = np.minimum(period.power_w[0] * factor[:, None], settings.max_power_w)
        return period.power_w[0]


def _alike(first: Network, second: Network) -> bool:
    return all(
        np.array_equal(getattr(first, name), getattr(second, name)) for name in ("gain", "rate_required")
    )
