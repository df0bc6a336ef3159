"""Planning on reported cross gains."""

from collections.abc import Callable

import numpy as np

from nifgym import Network, Observation, Settings, power_action
from nifgym_baselines import PlanCache

Planner = Callable[[Observation, Network, Settings], np.ndarray]
"""From one network's observation to its powers (M, N), as shares of P_max."""


class KnownGains:
    """Plans once for each network, and repeats that plan while the network stays."""

    def __init__(self, planner: Planner, settings: Settings) -> None:
        self._planner, self._settings, self._empty = planner, settings, PlanCache.empty(settings)

    def initial_memory(self) -> PlanCache:
        return self._empty

    def act(self, observations: Observation, memory: PlanCache) -> tuple[np.ndarray, PlanCache]:
        settings = self._settings
        for row, network in memory.outdated(observations, settings):
            seen = {name: values[row] for name, values in observations.items()}
            power = self._planner(seen, network, settings)
            memory.store(row, network, power * np.float64(settings.max_power_w))
        return power_action(settings, memory.power_w), memory
