"""One decision of the first graph network, which states a demand and a margin for each user."""

from typing import NamedTuple

import numpy as np

from nifgym import Observation, Settings
from nifgym_agents._graph_network import Weights, demand_entries, margin_entries
from nifgym_agents._inputs import CellMatrices, Layout, read_inputs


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
