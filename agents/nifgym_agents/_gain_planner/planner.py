"""One decision of the gain planner."""

import numpy as np

from nifgym import Observation, Settings, model, power_action
from nifgym_agents._gain_planner.network import Unrolling
from nifgym_agents._gain_planner.settling import settled
from nifgym_agents._gain_planner.water_filling import Links
from nifgym_agents._graph_network import Weights
from nifgym_baselines import PlanCache

NEEDS = "cross_gains=True, with Shannon's rates and no precoding or queues"


def can_plan(settings: Settings) -> bool:
    """Whether the gains, if reported rightly, say what a period will do. The planner keeps no margin."""
    is_plain = settings.precoding == "none" and settings.rate_model == "shannon" and not settings.queued
    return settings.cross_gains and is_plain


class GainPlanner:
    """Plans once for each network, and repeats that plan while the gains and the rates stay."""

    def __init__(self, weights: Weights, settings: Settings) -> None:
        self._weights, self._settings = weights, settings

    def initial_memory(self) -> PlanCache:
        return PlanCache.empty(self._settings)

    def act(self, observations: Observation, memory: PlanCache) -> tuple[np.ndarray, PlanCache]:
        observations = observations | {"rate_required": model.servable_efficiency(observations)}
        for row, network in memory.outdated(observations, self._settings):
            memory.store(
                row,
                network,
                self._plan({name: values[row : row + 1] for name, values in observations.items()}),
            )
        return power_action(self._settings, memory.power_w), memory

    def _plan(self, observations: Observation) -> np.ndarray:
        links, unrolling = Links.of(observations, self._settings), Unrolling(observations, self._settings)
        *_, last = unrolling.rounds(self._weights, links)
        power, _ = settled(last.water, links, unrolling.schedule(last.bids, links))
        return power[0] * np.float64(self._settings.max_power_w)
