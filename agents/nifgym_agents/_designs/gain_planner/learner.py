"""Training the gain planner on the cost itself. It needs no teacher, and plays no episodes."""

from typing import Any

import numpy as np
import torch

from nifgym_agents._common.learning import draw_networks, known_gain_envs
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.gain_planner import network
from nifgym_agents._designs.gain_planner.water_filling import Links, refilled, settled, slot_worth

_UPDATES_PER_ROUND = 10
_FIRMNESS, _CATCHING_UP = 1.5, 3
_LAST_WEIGHT = 2.0  # Of the rounded schedule's cost, against the rounds' own.


class Learner:
    learning_rate = 1.5e-3
    turn = 0  # It draws the parts of a mixture at random.

    def __init__(self, config: RunConfig) -> None:
        self._envs = [known_gain_envs(config.algo, *part) for part in config.environments]

    def learn(self, weights: dict[str, torch.Tensor], optimizer: Any, rng: np.random.Generator) -> int:
        """Make a few updates, each on new networks, and return how many those were."""
        networks = 0
        for _ in range(_UPDATES_PER_ROUND):
            envs = self._envs[rng.integers(len(self._envs))]
            observations = draw_networks(envs, rng)
            optimizer.zero_grad()
            unrolling = network.Unrolling(observations, envs.settings)
            _loss(weights, unrolling, Links.of(observations, envs.settings)).backward()
            torch.nn.utils.clip_grad_norm_(weights.values(), 1.0)
            optimizer.step()
            networks += envs.num_envs
        return networks


def _loss(weights: dict[str, torch.Tensor], unrolling: network.Unrolling, links: Links) -> torch.Tensor:
    """Its gradient is the cost's. At the best powers, a share changes the cost by its slot's worth alone."""
    loss, rounds = torch.zeros(()), list(unrolling.rounds(weights, links))
    for index, (_, shares, water) in enumerate(rounds):
        progress, soft = (index + 1) / network.ROUNDS, shares.detach().numpy()
        for _ in range(_CATCHING_UP):  # Water that lags behind the shares would reward overshooting.
            water = refilled(water, links, soft)
        # Rounding a share to 0 or 1 will cost something, which the later rounds count more and more.
        curvature = water.level * water.nats**2 / np.maximum(soft.sum(axis=-1, keepdims=True), 1)
        rounding = _FIRMNESS * progress * curvature * (0.5 - soft)
        worth = water.level * water.nats - water.price * water.power
        loss = loss + progress**2 * _pull(shares, rounding - worth, water.level)
    bids, shares, water = rounds[-1]
    served = unrolling.schedule(bids.detach().numpy(), links)
    _, water = settled(water, links, served)
    return loss / 2 + _LAST_WEIGHT * _pull(shares, -slot_worth(water, links, served), water.level)


def _pull(shares: torch.Tensor, slope: np.ndarray, level: np.ndarray) -> torch.Tensor:
    """A term with this slope. A rare network that no schedule can serve must not swamp an update."""
    scale = np.median(level) + level.mean(axis=1, keepdims=True)
    return (shares * torch.from_numpy((slope / scale).clip(-50, 50).astype(np.float32))).mean()
