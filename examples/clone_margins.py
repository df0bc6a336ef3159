"""Behaviour cloning: a small network learns `closed-loop`'s margins from a data set. Needs PyTorch."""

import numpy as np
import torch

import nifgym
from nifgym.fast import user_features
from nifgym_baselines import ClosedLoopPolicy

ENV_ID = "NIFmmWaveDynamic-v0"

data = nifgym.collect("closed-loop", ENV_ID, episodes=200, by="user")
is_served = data.infos["user_power_w"] > 0  # Elsewhere a margin means nothing.
features, margins = torch.tensor(data.observations[is_served]), torch.tensor(data.actions[is_served][:, 1:2])

torch.manual_seed(0)
clone = torch.nn.Sequential(torch.nn.Linear(24, 64), torch.nn.ReLU(), torch.nn.Linear(64, 1))
optimizer = torch.optim.Adam(clone.parameters(), 3e-3)
for _ in range(2000):
    batch = torch.randint(len(features), (512,))
    optimizer.zero_grad()
    torch.nn.functional.mse_loss(clone(features[batch]), margins[batch]).backward()
    optimizer.step()


class Clone(ClosedLoopPolicy):
    """`closed-loop`'s schedule, with the learned margins in place of its own."""

    @torch.no_grad()
    def act(self, observations):
        settings, actions = self.settings, super().act(observations)
        limits = settings.rf_chains, settings.max_power_w, settings.noise_w
        seen = user_features(observations, nifgym.cells_of(observations, settings), *limits)
        settings.action_layout.split(actions)["margin"][:] = clone(torch.tensor(seen))[..., 0]
        return np.clip(actions, -1, 1)


result = nifgym.benchmark(Clone, ENV_ID, episodes=200, reference="closed-loop")
print(result)
