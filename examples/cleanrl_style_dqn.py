"""DQN in one file and plain PyTorch, with one user's margin a step."""

import copy

import gymnasium
import numpy as np
import torch
from torch import nn

import nifgym
from nifgym.wrappers import UserByUser

STEPS, LEARNING_STARTS, TRAIN_EVERY, TARGET_EVERY = 100_000, 2_000, 10, 500
LEARNING_RATE, GAMMA, BATCH = 2.5e-4, 0.99, 128


def train(seed):
    torch.manual_seed(seed)
    rng, env = np.random.default_rng(seed), UserByUser(gymnasium.make("NIFmmWave-v0"))
    (features,), levels = env.observation_space.shape, env.action_space.n
    network = nn.Sequential(
        nn.Linear(features, 120), nn.ReLU(), nn.Linear(120, 84), nn.ReLU(), nn.Linear(84, levels)
    )
    target, optimizer = copy.deepcopy(network), torch.optim.Adam(network.parameters(), LEARNING_RATE)
    rows, next_rows = torch.zeros(2, STEPS, features)
    actions, rewards = torch.zeros(STEPS, dtype=torch.long), torch.zeros(STEPS)

    @torch.no_grad()
    def act(row):
        return int(network(torch.as_tensor(row)).argmax())

    row, _ = env.reset(seed=seed)
    for step in range(STEPS):
        explores = rng.random() < max(1 - 2 * step / STEPS, 0.05)
        action = int(rng.integers(levels)) if explores else act(row)
        next_row, reward, _, truncated, _ = env.step(action)
        rows[step], next_rows[step] = torch.as_tensor(row), torch.as_tensor(next_row)
        actions[step], rewards[step] = action, reward
        row = env.reset()[0] if truncated else next_row

        if step > LEARNING_STARTS and step % TRAIN_EVERY == 0:
            batch = torch.randint(step, (BATCH,))
            with torch.no_grad():  # No episode terminates, so every step has a next value.
                wanted = rewards[batch] + GAMMA * target(next_rows[batch]).amax(dim=1)
            valued = network(rows[batch]).gather(1, actions[batch, None])[:, 0]
            optimizer.zero_grad()
            nn.functional.smooth_l1_loss(valued, wanted).backward()
            optimizer.step()
        if step % TARGET_EVERY == 0:
            target.load_state_dict(network.state_dict())
    return nifgym.Wrapped(act, UserByUser)


if __name__ == "__main__":
    print(nifgym.benchmark({"dqn": train(0)}))
