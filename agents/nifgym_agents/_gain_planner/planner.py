"""One decision of the gain planner."""

from typing import NamedTuple

import numpy as np

from nifgym import Observation, Settings, model, power_action
from nifgym_agents._gain_planner.network import Unrolling
from nifgym_agents._gain_planner.settling import settled
from nifgym_agents._gain_planner.water_filling import Links
from nifgym_agents._graph_network import Weights

NEEDS = "cross_gains=True, with Shannon's rates and no precoding or queues"


def can_plan(settings: Settings) -> bool:
    """Whether the gains, if reported rightly, say what a period will do. The planner keeps no margin."""
    is_plain = settings.precoding == "none" and settings.rate_model == "shannon" and not settings.queued
    return settings.cross_gains and is_plain


class Plan(NamedTuple):
    cross_gain: np.ndarray  # (M, M), as observed when it was made; NaN before that
    rate_required: np.ndarray  # (M,)
    action: np.ndarray


class GainPlanner:
    """Plans once for each network, and repeats that plan while the gains and the rates stay."""

    def __init__(self, weights: Weights, settings: Settings) -> None:
        self._weights, self._settings = weights, settings

    def initial_memory(self) -> Plan:
        users = self._settings.users
        shapes = (users, users), (users,), (self._settings.action_size,)
        return Plan(*(np.full(shape, np.nan, np.float32) for shape in shapes))

    def act(self, observations: Observation, memory: Plan) -> tuple[np.ndarray, Plan]:
        gains, rates = observations["cross_gain"], model.servable_efficiency(observations)
        observations = observations | {"rate_required": rates}
        changed = (gains != memory.cross_gain).any(axis=(1, 2)) | (rates != memory.rate_required).any(axis=1)
        actions = memory.action
        for row in np.flatnonzero(changed):
            actions[row] = self._plan({name: values[row : row + 1] for name, values in observations.items()})
        return actions, Plan(gains.copy(), rates.copy(), actions.copy())

    def _plan(self, observations: Observation) -> np.ndarray:
        links, unrolling = Links.of(observations, self._settings), Unrolling(observations, self._settings)
        *_, last = unrolling.rounds(self._weights, links)
        power, _ = settled(last.water, links, unrolling.schedule(last.bids, links))
        return power_action(self._settings, power * np.float64(self._settings.max_power_w))
