"""The graph network as a policy for SAC."""

from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ContinuousCritic
from stable_baselines3.common.type_aliases import Schedule
from stable_baselines3.sac.policies import Actor, SACPolicy

from nifgym_agents._common.graph_network import new_part, run_part
from nifgym_agents._common.inputs import FEATURES, Inputs, Layout
from nifgym_agents._designs.demand.network import new_weights
from nifgym_agents._designs.demand.torch_network import GraphModule, NoExtractor, checked_layout, seeded_rng

_ACTION_SCALE = 5.0  # Brings the small entries of a good action up to the features' unit size.


class _GraphActor(Actor):
    def __init__(self, layout: Layout, steady: bool, **options: Any) -> None:
        super().__init__(**options)
        del self.mu, self.log_std
        self.network = GraphModule(layout, new_weights(seeded_rng(), steady))
        self.shared_log_std = torch.nn.Parameter(torch.full((2,), float(self.log_std_init)))

    def get_action_dist_params(self, obs: Any) -> tuple[torch.Tensor, torch.Tensor, dict[str, torch.Tensor]]:
        return *self.spread(self.network.read(obs)), {}

    def spread(self, inputs: Inputs) -> tuple[torch.Tensor, torch.Tensor]:
        """The mean and the log deviation of the action before it is squashed."""
        mean = self.network(inputs)
        return mean, self.shared_log_std.repeat_interleave(mean.shape[1] // 2)


class _GraphCritic(ContinuousCritic):
    def __init__(self, layout: Layout, **options: Any) -> None:
        count, options["n_critics"] = options["n_critics"], 0  # None of the stock networks.
        super().__init__(**options)
        rng, self.n_critics = seeded_rng(), count
        parts = [new_part(f"critic{index}", FEATURES + 2, 32, 1, 1, rng) for index in range(self.n_critics)]
        self.network = GraphModule(layout, {name: array for part in parts for name, array in part.items()})

    def forward(self, obs: Any, actions: torch.Tensor) -> tuple[torch.Tensor, ...]:
        return self.user_values(self.network.read(obs), actions).mean(dim=-1, keepdim=True).unbind()

    def user_values(self, inputs: Inputs, actions: torch.Tensor) -> torch.Tensor:
        """Each critic's term for each user, (critics, B, M)."""
        network = self.network
        per_user = _ACTION_SCALE * actions.unflatten(1, (2, -1)).transpose(1, 2)
        features = torch.cat([inputs.features, per_user], dim=-1)
        values = [
            run_part(f"critic{index}", network.weights, features, inputs.links, network.cells(inputs))
            for index in range(self.n_critics)
        ]
        return torch.stack(values)[..., 0]


class GraphSACPolicy(SACPolicy):
    """`GraphPolicy` for SAC: `SAC(GraphSACPolicy, env, policy_kwargs=graph_policy_kwargs(env))`."""

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Box,
        lr_schedule: Schedule,
        layout: tuple | None = None,
        steady: bool = True,
        **options: Any,
    ) -> None:
        self._layout, self.steady = checked_layout(layout, action_space), steady
        options = {"log_std_init": -2.5, **options, "net_arch": [], "features_extractor_class": NoExtractor}
        super().__init__(observation_space, action_space, lr_schedule, **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"layout": tuple(self._layout), "steady": self.steady}

    def make_actor(self, features_extractor: Any = None) -> Actor:
        """The graph network, in the place of the stock actor."""
        options = self._update_features_extractor(self.actor_kwargs, features_extractor)
        return _GraphActor(self._layout, self.steady, **options).to(self.device)

    def make_critic(self, features_extractor: Any = None) -> ContinuousCritic:
        """A critic that sums a value for each user, in the place of the stock one."""
        options = self._update_features_extractor(self.critic_kwargs, features_extractor)
        return _GraphCritic(self._layout, **options).to(self.device)

    @property
    def network(self) -> Any:
        """The actor's graph network, whose `export()` gives the weights that act."""
        return self.actor.network
