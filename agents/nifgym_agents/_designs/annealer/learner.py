"""Training the annealer's temperatures by an evolution strategy, since an exchange has no gradient."""

from typing import Any

import numpy as np
import torch

from nifgym import NIFVectorEnv, model
from nifgym_agents._common.learning import draw_networks, known_gain_envs
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.annealer.agent import Start, annealed

_TRIALS, _SPREAD = 8, 0.4  # Each trial moves every weight by about the spread, one way and then the other.


class Learner:
    learning_rate = 0.06
    turn = 0  # It draws the parts of a mixture at random.

    def __init__(self, config: RunConfig) -> None:
        self._envs = [known_gain_envs(config.algo, *part) for part in config.environments]

    def learn(self, weights: dict[str, torch.Tensor], optimizer: Any, rng: np.random.Generator) -> int:
        """Make one update, and return the number of plans that it took."""
        heat, slopes, plans = weights["heat"].detach().numpy(), [], 0
        for direction in rng.normal(size=(_TRIALS, *heat.shape)):
            envs = self._envs[rng.integers(len(self._envs))]
            starts = _new_starts(envs, rng)
            up, down = (_costs(heat + sign * _SPREAD * direction, starts, envs) for sign in (1, -1))
            # Bounded, so that a rare network that cannot be served does not swamp an update.
            slopes.append(np.tanh(10 * (up - down) / (up + down + 1e-12)).mean() * direction)
            plans += 2 * envs.num_envs
        weights["heat"].grad = torch.from_numpy(np.mean(slopes, axis=0).astype(np.float32))
        optimizer.step()
        return plans


def _new_starts(envs: NIFVectorEnv, rng: np.random.Generator) -> list[Start]:
    draw_networks(envs, rng)
    networks = zip(envs.dict_observations, envs.networks, strict=True)
    return [Start.of(seen, network, envs.settings) for seen, network in networks]


def _costs(heat: np.ndarray, starts: list[Start], envs: NIFVectorEnv) -> np.ndarray:
    power = np.array([annealed({"heat": heat}, start) for start in starts], float)
    outcome = model.outcome(envs.network_arrays, power * envs.settings.max_power_w, envs.settings)
    return outcome.user_cost.mean(axis=1)
