"""SAC for one period at a time, whose critics learn each user's own cost.

The cost is a mean over users, and so are the graph critics. Fitting them term by term gives M targets for a
step in place of one. A replaced `reward` has no terms, so it is fitted whole.
"""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC

_HUBER_WIDTH = 0.1  # Of one user's cost. A rare lost user must not swamp an update.
_ACTOR_RATE = 0.2  # Of the critics' learning rate, so that they keep ahead of it.


class PerUserSAC(SAC):
    """Trains a `GraphSACPolicy` on a `NIFVecEnv`, with no discount and a fixed entropy coefficient."""

    actor: Any
    critic: Any
    env: Any
    replay_buffer: Any
    _user_rewards: np.ndarray | None = None

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "_user_rewards"]

    def _store_transition(self, replay_buffer: Any, *transition: Any) -> None:
        if self.env.settings.reward is None:
            infos = transition[-1]
            user_cost = np.stack([info["user_cost"] for info in infos])
            if self._user_rewards is None:
                self._user_rewards = np.zeros((replay_buffer.buffer_size, *user_cost.shape), np.float32)
            self._user_rewards[replay_buffer.pos] = -user_cost
        super()._store_transition(replay_buffer, *transition)

    def train(self, gradient_steps: int, batch_size: int = 64) -> None:
        self._update_learning_rate([self.actor.optimizer, self.critic.optimizer])
        self.actor.optimizer.param_groups[0]["lr"] *= _ACTOR_RATE
        buffer, per_user = self.replay_buffer, self._user_rewards is not None
        rewards = buffer.rewards[..., None] if self._user_rewards is None else self._user_rewards
        for _ in range(gradient_steps):
            batch = tuple(np.random.randint(size, size=batch_size) for size in (buffer.size(), self.n_envs))
            seen = {key: stored[batch] for key, stored in buffer.observations.items()}
            inputs = self.actor.network.read(seen)

            values = self.critic.user_values(inputs, torch.from_numpy(buffer.actions[batch]))
            values = values if per_user else values.mean(dim=-1, keepdim=True)
            target = torch.from_numpy(rewards[batch]).expand_as(values)
            critic_loss = torch.nn.functional.huber_loss(values, target, delta=_HUBER_WIDTH)
            _descend(self.critic, critic_loss)

            actions, log_prob = self.actor.action_dist.log_prob_from_params(*self.actor.spread(inputs))
            value = self.critic.user_values(inputs, actions).mean(dim=-1).min(dim=0).values
            actor_loss = (self.ent_coef_tensor * log_prob - value).mean()
            _descend(self.actor, actor_loss)
        self._n_updates += gradient_steps
        self.logger.record("train/critic_loss", critic_loss.item())
        self.logger.record("train/actor_loss", actor_loss.item())


def _descend(part: Any, loss: torch.Tensor) -> None:
    part.optimizer.zero_grad()
    loss.backward(inputs=[parameter for parameter in part.parameters() if parameter.requires_grad])
    part.optimizer.step()
