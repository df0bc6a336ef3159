"""One decision of the demand agent, which states a demand and a margin for each user."""

from typing import Any, NamedTuple

import numpy as np

from nifgym import Observation, Settings
from nifgym_agents._common.graph_network import Weights
from nifgym_agents._common.inputs import CellMatrices, Layout, read_inputs
from nifgym_agents._designs.demand.network import demand_entries, margin_entries


class Nothing(NamedTuple):
    """The memory of an agent that keeps none."""


class DemandAgent:
    """`squashed` says that the weights come from SAC, whose actions pass through tanh."""

    def __init__(self, weights: Weights, settings: Settings, squashed: bool) -> None:
        self._weights, self._squashed, self._size = weights, squashed, settings.action_size
        self._layout = Layout.of(settings)

    def initial_memory(self) -> Nothing:
        return Nothing()

    def act(self, observations: Observation, memory: Nothing) -> tuple[np.ndarray, Nothing]:
        inputs = read_inputs(observations, self._layout)
        cells = CellMatrices.of(self._layout, inputs.cell)
        parts = [part(self._weights, inputs, cells) for part in (demand_entries, margin_entries)]
        entries = np.concatenate(parts, axis=-1)
        actions = np.zeros((len(entries), self._size), np.float32)
        actions[:, : entries.shape[1]] = np.tanh(entries) if self._squashed else entries.clip(-1, 1)
        return actions, memory


def new_agent(weights: Weights, settings: Settings, header: dict[str, Any], restless: float) -> DemandAgent:
    return DemandAgent(weights, settings, header["squashed"])
