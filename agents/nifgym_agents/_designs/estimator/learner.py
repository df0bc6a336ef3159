"""Training the estimator on the true networks, which only training reads.

It plays episodes. The pair network then learns the likelihood of the true leaks, and the margin network
follows the gradient of `model.outcome`.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
import torch

from nifgym import InputError, NetworkArrays, NIFVectorEnv, Settings, model
from nifgym.toolkit import map_leaves
from nifgym_agents._common.learning import as_arrays, clip_gradients, draw_networks
from nifgym_agents._common.needs import TELLING_REPORTS
from nifgym_agents._common.rest import STEADY_PERIODS, comes_to_rest
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.estimator import network
from nifgym_agents._designs.estimator.agent import Estimator, Lesson
from nifgym_agents._memories import for_batch, rows_of

_USERS_PER_ROUND, _LEAST_VICTIMS, _SHARE_OF_VICTIMS = 400, 12, 0.2  # The last two are kept of each decision.
_PAIRS_PER_BATCH, _USERS_PER_BATCH, _PRECODED_USERS_PER_BATCH = 8_400, 1_800, 600
# One batch seldom holds a rare large leak, and a clipped gradient would then learn too little doubt.
_ROUNDS_KEPT, _UPDATES_PER_ROUND, _BATCHES_PER_UPDATE = 16, 10, 4
_EDGE_WEIGHT = 0.15
_FAINTEST = 0.02  # Of the noise, at P_max. A weaker leak is as good as none.


class _Lessons(NamedTuple):
    """One round's decisions on one kind of network, as tensors. Pairs are kept for a few victims of each."""

    settings: Settings
    arrays: NetworkArrays
    asked: Lesson
    row: np.ndarray  # of each decision's network
    victims: np.ndarray
    mean_cost: float


class Learner:
    learning_rate = 6e-3

    def __init__(self, config: RunConfig) -> None:
        self._envs, self.turn = [_training_envs(*part) for part in config.environments], 0
        self._kept: deque[_Lessons] = deque(maxlen=max(_ROUNDS_KEPT, 2 * len(self._envs)))

    def learn(self, weights: dict[str, torch.Tensor], optimizer: Any, rng: np.random.Generator) -> int:
        """Play a round on the next kind of network, learn from the latest rounds, and return the steps."""
        envs = self._envs[self.turn % len(self._envs)]
        self.turn += 1
        self._kept.append(_play(envs, as_arrays(weights), rng))
        for _ in range(_UPDATES_PER_ROUND):
            optimizer.zero_grad()
            for index in rng.integers(len(self._kept), size=_BATCHES_PER_UPDATE):
                lessons = self._kept[index]
                (_pair_loss(weights, lessons, rng) + _margin_loss(weights, lessons, rng)).backward()
            clip_gradients(weights, ("pairs", "margins"), 1.0)
            optimizer.step()
        return envs.num_envs * min(envs.settings.periods, STEADY_PERIODS)


def _training_envs(env_id: str, keywords: dict[str, Any]) -> NIFVectorEnv:
    keywords = keywords | {"action": "power", "observation": "dict", "threads": 1}
    settings = NIFVectorEnv.from_id(env_id, **keywords).settings
    if not (TELLING_REPORTS.are_met(settings) and comes_to_rest(settings) and settings.reward is None):
        raise InputError(
            f"algo='estimator' needs a static network with exact reports and the usual reward, "
            f"{TELLING_REPORTS.text}. It was given {env_id} with {keywords}."
        )
    return NIFVectorEnv.from_id(env_id, min(max(_USERS_PER_ROUND // settings.users, 1), 16), **keywords)


def _play(envs: NIFVectorEnv, weights: dict[str, np.ndarray], rng: np.random.Generator) -> _Lessons:
    settings, agent = envs.settings, Estimator(weights, envs.settings)
    observations = draw_networks(envs, rng)
    arrays, memory = envs.network_arrays, for_batch(agent.initial_memory(), envs.num_envs)
    asked, rows, victims, rewards = [], [], [], []
    victims_kept = max(_LEAST_VICTIMS, round(_SHARE_OF_VICTIMS * settings.users))
    for _ in range(min(settings.periods, STEADY_PERIODS)):
        for row, lesson in enumerate(agent.decide(observations, memory)):
            if lesson is not None:
                kept = rng.permutation(settings.users)[:victims_kept]
                asked.append((*rows_of(lesson[:3], kept), *lesson[3:]))
                rows.append(row)
                victims.append(kept)
        observations, reward, *_ = envs.step(agent.actions(memory))
        rewards.append(reward)
    tensors = map_leaves(lambda *values: torch.from_numpy(np.array(values, np.float32)), *asked)
    mean_cost = float(-np.mean(rewards)) + 1e-9
    return _Lessons(settings, arrays, Lesson(*tensors), np.array(rows), np.array(victims), mean_cost)


def _pair_loss(weights: dict[str, torch.Tensor], lessons: _Lessons, rng: np.random.Generator) -> torch.Tensor:
    """Minus the log likelihood of a pair's true leak, with the error that a station's pairs share."""
    settings, gain, cell = lessons.settings, lessons.arrays.gain, lessons.arrays.cell
    count = max(_PAIRS_PER_BATCH // settings.users, 1)
    batch = tuple(rng.integers(size, size=(count, 1)) for size in lessons.victims.shape)
    belief = network.believed(weights, *rows_of(lessons.asked[:3], batch))

    row, victim = lessons.row[batch[0]], lessons.victims[batch]
    faintest = _FAINTEST * settings.noise_w / settings.max_power_w
    leak = (gain[row, victim] + faintest) / np.maximum(gain[row, victim, victim], 1e-20)[..., None]
    user_cell, each_alone = cell[row[:, 0]], np.tile(np.arange(settings.users), (len(row), 1))
    group = user_cell if settings.precoding == "zf" else each_alone
    heard = np.take_along_axis(group, victim, axis=1)[..., None] != group[:, None]
    arrays = np.log(leak), heard, np.eye(settings.cells)[user_cell]
    truth, heard, member = (torch.from_numpy(values.astype(np.float32)) for values in arrays)
    error, shared = (heard * values / belief.own for values in (truth - belief.mean, belief.shared))
    growth = 1 + shared**2 @ member
    alone = (error**2 / 2 + heard * torch.log(belief.own)).sum()
    together = (growth.log() - ((shared * error) @ member) ** 2 / growth).sum() / 2
    # Neighbours are too few to count in that sum, yet misjudging one loses a user its rate.
    is_edge = heard * torch.from_numpy(lessons.arrays.adjacency[row, victim] > 0)
    variance = belief.own**2 + belief.shared**2
    of_edges = (is_edge * ((truth - belief.mean) ** 2 / variance + variance.log()) / 2).sum()
    pairs, edges = heard.sum().clamp(min=1), is_edge.sum().clamp(min=1)
    return (alone + together) / pairs + _EDGE_WEIGHT * of_edges / edges


def _margin_loss(
    weights: dict[str, torch.Tensor], lessons: _Lessons, rng: np.random.Generator
) -> torch.Tensor:
    """Relative to the round's cost, so that easy and hard kinds of network count alike."""
    settings = lessons.settings
    users = _PRECODED_USERS_PER_BATCH if settings.precoding == "zf" else _USERS_PER_BATCH
    batch = rng.integers(len(lessons.row), size=max(users // settings.users, 1))
    risk, power = rows_of(lessons.asked[3:], batch)
    rows = lessons.row[batch]
    arrays = NetworkArrays._make(values if values is None else values[rows] for values in lessons.arrays)
    power_w = settings.max_power_w * power * network.log_margin(weights, risk).exp()[..., None]
    return model.outcome(arrays, power_w, settings).user_cost.mean() / lessons.mean_cost
