"""Planning on reported cross gains. The search is as good as the oracle's, so little is left to learn."""

import numpy as np

from nifgym import Network, Observation, Settings, power_action
from nifgym_agents._kernels.water import refill
from nifgym_agents._search import FIRST_LEVEL, first_schedule, improve, task_of, water_of
from nifgym_baselines import PlanCache

_SWEEPS, _HEAT = 20, 0.03


class KnownGains:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def initial_memory(self) -> PlanCache:
        return PlanCache.empty(self._settings)

    def act(self, observations: Observation, memory: PlanCache) -> tuple[np.ndarray, PlanCache]:
        for row, network in memory.outdated(observations, self._settings):
            memory.store(
                row,
                network,
                self._plan({name: values[row] for name, values in observations.items()}, network),
            )
        return power_action(self._settings, memory.power_w), memory

    def _plan(self, seen: Observation, network: Network) -> np.ndarray:
        settings, own = self._settings, network.gain.diagonal()
        leak = network.gain / own[:, None] - np.eye(len(own))
        nats = np.asarray(network.rate_required) * (np.log(2) * settings.slots / settings.bandwidth_hz)
        task = task_of(leak, settings.noise_w / settings.max_power_w / own, nats, settings)
        water = water_of(task, first_schedule(seen, task, settings), 0.0, FIRST_LEVEL)
        improve(task, water, network.cell, settings, _SWEEPS, _HEAT)
        refill(task, water, 30, 20)
        return water.power.T * np.float64(settings.max_power_w)
