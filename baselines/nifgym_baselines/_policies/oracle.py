"""The best known policy, with knowledge that no base station has."""

from typing import Any

import numpy as np

from nifgym import InputError, Network, Observation, power_action
from nifgym_baselines._kernels.annealing import Task, anneal
from nifgym_baselines._kernels.trimming import split_gains, trimmed
from nifgym_baselines._policies.nif import NIFPolicy
from nifgym_baselines._policies.planner import CSI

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
        direct, cross = split_gains(network)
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
        return trimmed(power_w, network, settings, self._cells)


def _alike(first: Network, second: Network) -> bool:
    return all(
        np.array_equal(getattr(first, name), getattr(second, name)) for name in ("gain", "rate_required")
    )
