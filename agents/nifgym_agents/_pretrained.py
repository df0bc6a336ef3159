"""Acting from a weights file, with NumPy alone."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from nifgym import InputError, Observation, Policy
from nifgym_agents._graph_network import demand_entries, is_whole, margin_entries
from nifgym_agents._inputs import CellMatrices, Layout, read_inputs
from nifgym_agents._weights_file import load_weights

SHIPPED = Path(__file__).parent / "_weights"
WEIGHTS_NAME = "weights.npz"


class PretrainedPolicy(Policy):
    """The shipped graph network, or the one in `weights`: a file or the folder of a training run.

    It runs on a network of any size, needs no PyTorch, and calls no solver or baseline. `header`
    says how the weights were trained.
    """

    action_kind = "full"

    def __init__(self, env: Any, weights: str | os.PathLike[str] | None = None) -> None:
        super().__init__(env)
        if self.settings.action == "power":
            raise InputError("The graph network needs action='full' or 'compact', not 'power'.")
        if weights is None:
            weights = SHIPPED / ("static.npz" if self.settings.static else "dynamic.npz")
        elif not weights or not isinstance(weights, str | os.PathLike):
            raise InputError(f"weights={weights!r} must name a file or the folder of a training run.")
        path = Path(weights)
        self._weights, self.header = load_weights(path / WEIGHTS_NAME if path.is_dir() else path)
        if "squashed" not in self.header or not is_whole(self._weights):
            raise InputError(
                f"{path} is damaged: it lacks the header or the finite weights of a graph network."
            )
        self._layout = Layout.of(self.settings)
        self._cells = CellMatrices.of(self._layout)

    def act(self, observations: Observation) -> np.ndarray:
        inputs = read_inputs(observations, self._layout)
        parts = [part(self._weights, inputs, self._cells) for part in (demand_entries, margin_entries)]
        entries = np.concatenate(parts, axis=-1)
        actions = np.zeros((len(entries), self.settings.action_size), np.float32)
        actions[:, : entries.shape[1]] = np.tanh(entries) if self.header["squashed"] else entries.clip(-1, 1)
        return actions
