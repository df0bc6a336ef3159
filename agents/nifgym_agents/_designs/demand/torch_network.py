"""The graph network as a torch module, and what its Stable-Baselines3 policies share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from nifgym import InputError, settings_of
from nifgym_agents._common.inputs import CellMatrices, Inputs, Layout, read_inputs
from nifgym_agents._common.rest import comes_to_rest
from nifgym_agents._designs.demand.network import demand_entries, margin_entries


def graph_policy_kwargs(env: Any) -> dict[str, Any]:
    """The `policy_kwargs` that `GraphPolicy` and `GraphSACPolicy` need beside the observation."""
    settings = settings_of(env)
    if settings.action != "compact":
        raise InputError(f"The graph policies train on action='compact', not {settings.action!r}.")
    if settings.observation != "dict":
        raise InputError("The graph policies read the graph, so they need observation='dict'.")
    return {"layout": tuple(Layout.of(settings)), "steady": comes_to_rest(settings)}


def checked_layout(layout: tuple | None, action_space: spaces.Space) -> Layout:
    if layout is None or action_space.shape != (2 * len(layout[0]),):
        raise InputError("Pass policy_kwargs=nifgym_agents.graph_policy_kwargs(env), for this environment.")
    return Layout(tuple(layout[0]), tuple(layout[1]), *layout[2:])


def seeded_rng() -> np.random.Generator:
    """A generator that follows the seed that Stable-Baselines3 gave to torch."""
    return np.random.default_rng(int(torch.randint(2**31, ())))


class NoExtractor(BaseFeaturesExtractor):
    """Fills the place that Stable-Baselines3 keeps for an extractor. The graph network reads the dict."""

    def __init__(self, observation_space: spaces.Space) -> None:
        super().__init__(observation_space, features_dim=1)


class GraphModule(torch.nn.Module):
    def __init__(self, layout: Layout, weights: dict[str, np.ndarray]) -> None:
        super().__init__()
        tensors = {name: torch.from_numpy(array) for name, array in weights.items()}
        self.weights: Any = torch.nn.ParameterDict(tensors)
        self._layout = layout

    def cells(self, inputs: Inputs) -> CellMatrices:
        return CellMatrices.of(self._layout, inputs.cell)

    def _tensor(self, array: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(array).to(next(self.parameters()).device)

    def read(self, observations: Mapping[str, Any]) -> Inputs:
        arrays = {
            name: values.cpu().numpy() if torch.is_tensor(values) else values
            for name, values in observations.items()
        }
        return Inputs(*map(self._tensor, read_inputs(arrays, self._layout)))

    def demands(self, inputs: Inputs) -> torch.Tensor:
        return demand_entries(self.weights, inputs, self.cells(inputs))

    def margins(self, inputs: Inputs) -> torch.Tensor:
        return margin_entries(self.weights, inputs, self.cells(inputs))

    def forward(self, inputs: Inputs) -> torch.Tensor:
        return torch.cat([self.demands(inputs), self.margins(inputs)], dim=-1)

    def export(self) -> dict[str, np.ndarray]:
        """The weights that act, without any critic's."""
        acting = (name for name in self.weights if name.startswith(("planner", "controller")))
        return {name: self.weights[name].detach().cpu().numpy().copy() for name in acting}
