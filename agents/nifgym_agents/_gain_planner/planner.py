"""One decision of the gain planner."""

import numpy as np

from nifgym import Observation, Settings, power_action
from nifgym_agents._gain_planner.network import Unrolling
from nifgym_agents._gain_planner.settling import settled
from nifgym_agents._gain_planner.water_filling import Links
from nifgym_agents._graph_network import Weights

NEEDS = "cross_gains=True on a static network, with Shannon's rates and no precoding"


def suits(settings: Settings) -> bool:
    """Whether the observation says exactly what the next period will do. The planner keeps no margin."""
    is_plain = settings.precoding == "none" and settings.rate_model == "shannon"
    return settings.cross_gains and settings.static and is_plain


class GainPlanner:
    """Plans once for each network, and repeats that plan while the gains and the rates stay."""

    def __init__(self, weights: Weights, settings: Settings) -> None:
        self._weights, self._settings, self._unrolling = weights, settings, Unrolling(settings)
        self._planned: dict[int, tuple[bytes, np.ndarray]] = {}

    def forget(self) -> None:
        self._planned.clear()

    def act(self, observations: Observation) -> np.ndarray:
        rows = range(len(observations["power"]))
        for row in rows:
            network = observations["cross_gain"][row].tobytes() + observations["rate_required"][row].tobytes()
            if row not in self._planned or self._planned[row][0] != network:
                alone = {name: values[row : row + 1] for name, values in observations.items()}
                self._planned[row] = network, self._plan(alone)
        return np.concatenate([self._planned[row][1] for row in rows])

    def _plan(self, observations: Observation) -> np.ndarray:
        links = Links.of(observations, self._settings)
        *_, last = self._unrolling.rounds(self._weights, observations, links)
        power, _ = settled(last.water, links, self._unrolling.schedule(last.bids, links))
        return power_action(self._settings, power * np.float64(self._settings.max_power_w))
