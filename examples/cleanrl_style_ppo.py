"""PPO in one file and plain PyTorch, on one row for each user. Usage: cleanrl_style_ppo.py [UPDATES]"""

import sys

import numpy as np
import torch
from torch import nn

import nifgym
from nifgym.wrappers import PerUser

NETWORKS, PERIODS = 8, 20
EPOCHS, MINIBATCHES = 4, 8
LEARNING_RATE, CLIP = 2e-3, 0.2


def mlp(inputs):
    return nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, 1))


class Agent(nn.Module):
    def __init__(self, features):
        super().__init__()
        self.actor, self.critic = mlp(features), mlp(features)
        self.log_std = nn.Parameter(torch.tensor(-1.0))
        nn.init.zeros_(self.actor[-1].weight), nn.init.zeros_(self.actor[-1].bias)  # Start as NIF itself.

    def distribution(self, rows):
        return torch.distributions.Normal(self.actor(rows)[:, 0], self.log_std.exp())

    @torch.no_grad()
    def act(self, rows):
        return self.actor(torch.from_numpy(rows)).numpy()


@torch.no_grad()
def collect(envs, agent, rows):
    """Play one episode on every network. Return the first rows of the next, and what was seen and done."""
    steps = []
    for _ in range(PERIODS):
        seen = torch.from_numpy(rows)
        distribution = agent.distribution(seen)
        action = distribution.sample()
        rows, reward, _, _, _ = envs.step(action.numpy())
        steps.append((seen, action, distribution.log_prob(action), torch.from_numpy(reward).float()))
    return rows, [torch.cat(values) for values in zip(*steps, strict=True)]


def improve(agent, optimizer, seen, action, log_prob, reward):
    """With a discount of 0, the return is the reward, and the advantage is what the critic did not expect."""
    advantage = reward - agent.critic(seen)[:, 0].detach()
    advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
    for _ in range(EPOCHS):
        for batch in torch.randperm(len(seen)).chunk(MINIBATCHES):
            ratio = (agent.distribution(seen[batch]).log_prob(action[batch]) - log_prob[batch]).exp()
            gain = torch.minimum(ratio * advantage[batch], ratio.clamp(1 - CLIP, 1 + CLIP) * advantage[batch])
            value_error = (agent.critic(seen[batch])[:, 0] - reward[batch]).square()
            optimizer.zero_grad()
            (0.5 * value_error - gain).mean().backward()
            nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
            optimizer.step()


if __name__ == "__main__":
    torch.manual_seed(0)
    envs = PerUser("NIFmmWave-v0", NETWORKS, autoreset_mode="SameStep")
    agent = Agent(envs.single_observation_space.shape[0])
    optimizer = torch.optim.Adam(agent.parameters(), LEARNING_RATE)
    rows, _ = envs.reset(seed=0)
    for update in range(int(sys.argv[1]) if len(sys.argv) > 1 else 200):
        rows, batch = collect(envs, agent, rows)
        improve(agent, optimizer, *batch)
        if update % 20 == 0:
            print(f"update {update}: cost {-np.mean(batch[-1].numpy()):.4f}")
    print(nifgym.benchmark({"ppo": envs.policy(agent.act)}, episodes=100))
