"""The graph network as an actor-critic policy for PPO and A2C."""

from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule

from nifgym_agents._common.graph_network import new_part, run_part
from nifgym_agents._common.inputs import FEATURES, Inputs
from nifgym_agents._designs.demand.network import new_weights
from nifgym_agents._designs.demand.torch_network import GraphModule, NoExtractor, checked_layout, seeded_rng


class GraphPolicy(ActorCriticPolicy):
    """Shares its weights across users, and passes messages along the interference graph and within cells.

    Use it as `PPO(GraphPolicy, env, policy_kwargs=graph_policy_kwargs(env))` with `action="compact"`.
    It starts as the zero action, with a noise of about 0.7 slots and 0.5 dB.
    """

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        layout: tuple | None = None,
        steady: bool = True,
        **options: Any,
    ) -> None:
        self._layout, self.steady = checked_layout(layout, action_space), steady
        options = {"log_std_init": -2.5, **options, "features_extractor_class": NoExtractor}
        super().__init__(observation_space, action_space, lr_schedule, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        rng = seeded_rng()
        critic = new_part("critic", FEATURES, 32, 1, 1, rng)
        self.network = GraphModule(self._layout, new_weights(rng, self.steady) | critic)
        self.log_std = torch.nn.Parameter(torch.full((2,), float(self.log_std_init)))  # demands, margins
        options: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"layout": tuple(self._layout), "steady": self.steady}

    def _distribution(self, inputs: Inputs) -> Distribution:
        log_std = self.log_std.repeat_interleave(len(self._layout.user_cell))
        return self.action_dist.proba_distribution(self.network(inputs), log_std)

    def _value(self, inputs: Inputs) -> torch.Tensor:
        weights, cells = self.network.weights, self.network.cells(inputs)
        return run_part("critic", weights, inputs.features, inputs.links, cells).mean(dim=1)

    def forward(
        self, obs: Any, deterministic: bool = False
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        inputs = self.network.read(obs)
        distribution = self._distribution(inputs)
        actions = distribution.get_actions(deterministic)
        return actions, self._value(inputs), distribution.log_prob(actions)

    def evaluate_actions(
        self, obs: Any, actions: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor | None]:
        inputs = self.network.read(obs)
        distribution = self._distribution(inputs)
        return self._value(inputs), distribution.log_prob(actions), distribution.entropy()

    def get_distribution(self, obs: Any) -> Distribution:
        return self._distribution(self.network.read(obs))

    def predict_values(self, obs: Any) -> torch.Tensor:
        return self._value(self.network.read(obs))
