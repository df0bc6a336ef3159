"""Training the scheduler from hindsight.

It plays episodes, and `hindsight` then works out what each user's noise, price and slots really were. The
controller learns the power that would have cost least on average, and the valuer learns the slots' worth.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
import torch

from nifgym import InputError, NIFVectorEnv, Settings
from nifgym.toolkit import Unrest
from nifgym_agents._common.inputs import CellMatrices, Layout
from nifgym_agents._common.learning import as_arrays, clip_gradients, draw_networks
from nifgym_agents._common.rest import STEADY_PERIODS, comes_to_rest, restlessness
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.scheduler import network
from nifgym_agents._designs.scheduler.agent import Scheduler
from nifgym_agents._designs.scheduler.hindsight import Outcome, early_share, harm_of_missing, outcome
from nifgym_agents._designs.scheduler.inputs import LN2, Means, Planned, Seen
from nifgym_agents._memories import rows_of

_ROWS_PER_ROUND, _ROWS_PER_BATCH = 36_000, 1_800  # Users times periods.
_STRAYING_WEIGHT = 0.3
_MOST_DOUBT = 0.4
_ROUNDS_KEPT, _UPDATES_PER_ROUND = 3, 20


class _Lessons(NamedTuple):
    """One round's periods of one kind of network, as tensors."""

    settings: Settings
    seen: Seen
    planned: Planned
    outcome: Outcome
    mean_cost: float


class Learner:
    learning_rate = 1.5e-3

    def __init__(self, config: RunConfig) -> None:
        self._envs, self._discount = [_training_envs(*part) for part in config.environments], config.discount
        self._kept: deque[_Lessons] = deque(maxlen=_ROUNDS_KEPT * len(self._envs))
        self._restless = {envs: restlessness(Unrest.of(envs.settings), envs.settings) for envs in self._envs}
        self.turn = 0

    def learn(self, weights: dict[str, torch.Tensor], optimizer: Any, rng: np.random.Generator) -> int:
        """Play a round on the next kind of network, learn from the latest rounds, and return the steps."""
        envs = self._envs[self.turn % len(self._envs)]
        self.turn += 1
        self._kept.append(self._play(envs, as_arrays(weights), rng))
        for _ in range(_UPDATES_PER_ROUND):
            optimizer.zero_grad()
            lessons = self._kept[rng.integers(len(self._kept))]
            size = max(_ROWS_PER_BATCH // lessons.settings.users, 1)
            batch = rng.integers(len(lessons.seen.required), size=size)
            _loss(weights, lessons, torch.from_numpy(batch)).backward()
            clip_gradients(weights, ("valuer", "controller"), 2.0)
            optimizer.step()
        return envs.num_envs * envs.settings.periods

    def _play(self, envs: NIFVectorEnv, weights: dict[str, np.ndarray], rng: np.random.Generator) -> _Lessons:
        settings = envs.settings
        scheduler = Scheduler(weights, settings, self._restless[envs], lifeline=True)
        observations = draw_networks(envs, rng)
        decisions, gains, achieved, backlogs, rewards = [], [], [], [], []
        means = Means.blank((envs.num_envs, settings.users))
        for period in range(settings.periods):
            if period == 0 or not settings.static:
                gain = envs.network_arrays.gain
            decision, means = scheduler.decide(observations, means)
            backlogs.append(observations.get("backlog"))
            observations, reward, *_ = envs.step(scheduler.actions(observations, decision))
            decisions.append(decision)
            gains.append(gain)
            achieved.append(observations["rate_achieved"])
            rewards.append(reward)
        early: Any = backlogs
        if settings.queued:
            early = early_share(np.array(backlogs), np.array(achieved), self._discount, settings)
        steps = zip(decisions, gains, achieved, backlogs, early, strict=True)
        outcomes = _joined([outcome(*step, settings) for step in steps])
        seen, planned = _joined([one.seen for one in decisions]), _joined([one.planned for one in decisions])
        return _Lessons(settings, seen, planned, outcomes, float(-np.mean(rewards)) + 1e-9)


def _training_envs(env_id: str, keywords: dict[str, Any]) -> NIFVectorEnv:
    keywords = keywords | {"action": "power", "observation": "dict", "threads": 1}
    settings = NIFVectorEnv.from_id(env_id, **keywords).settings
    if settings.reward is not None:
        raise InputError("hindsight works out each user's own cost, so it cannot train on `reward`. Use sac.")
    periods = min(settings.periods, STEADY_PERIODS) if comes_to_rest(settings) else settings.periods
    networks = max(_ROWS_PER_ROUND // (periods * settings.users), 1)
    return NIFVectorEnv.from_id(env_id, min(networks, 256), **keywords | {"periods": periods})


def _joined(steps: list[Any]) -> Any:
    columns = (np.concatenate(values, dtype=np.float32) for values in zip(*steps, strict=True))
    return type(steps[0])(*map(torch.from_numpy, columns))


def _loss(weights: dict[str, torch.Tensor], lessons: _Lessons, batch: torch.Tensor) -> torch.Tensor:
    """Relative to the round's cost, so that easy and hard kinds of network count alike."""
    settings = lessons.settings
    seen, planned, real = rows_of((lessons.seen, lessons.planned, lessons.outcome), batch)
    cells = CellMatrices.of(Layout.of(settings), seen.cell)
    value = network.valuation(weights, seen, cells, settings.queued)
    log_power, wanted = network.log_power(weights, seen, planned, value.rate, cells, settings)
    rate = planned.share * _slot_rate(log_power.exp() / real.noise, settings)
    cost = real.price * planned.share * log_power.exp()
    cost = cost + real.miss_cost * harm_of_missing((real.due - rate).relu(), settings)
    cost = cost + 0.01 * planned.share * wanted.relu()  # The cap has no gradient to lead back from beyond it.
    cost = cost - real.early_value * rate.clamp(real.due, real.waiting)

    # The curve's slope must match the mean of a value that is now and then a hundred times its usual size.
    step = 0.2 / settings.slots
    curves = value._replace(rate=value.rate.detach())  # What to send is for the cost alone to decide.
    before, after = curves.cost_at(planned.share[..., None] + torch.tensor([-step, step])).unbind(-1)
    slope = ((before - after) / (2 * step)).clamp(min=1e-6)
    error = (slope - real.slot_value) / (slope / lessons.mean_cost + 0.1).sqrt()
    loss = (real.served * (cost + 0.2 * error.detach() * slope.log())).mean() / lessons.mean_cost
    return loss + _STRAYING_WEIGHT * _straying(value, seen, real) if settings.queued else loss


def _straying(value: network.Valuation, seen: Seen, real: Outcome) -> torch.Tensor:
    """Keeps the curves near their meaning, since one slope cannot fix a curve.

    With queues, a curve can otherwise drift until a new file seems not worth a slot. Its user is then never
    served early, and so never shows that this was wrong.
    """
    ratios = [value.price / real.price, (value.doubt / _MOST_DOUBT).clamp(min=1)]
    ratios.append(((value.miss_cost + 1e-9) / (seen.miss_cost + 1e-9)).clamp(max=1))
    return ((seen.required > 0) * torch.stack(ratios).log() ** 2).mean()


def _slot_rate(sinr: torch.Tensor, settings: Settings) -> torch.Tensor:
    """With the step at the lowest modulation made smooth, so that it has a gradient."""
    least, most = settings.efficiency_range
    rate = (sinr.log1p() / LN2).clamp(max=most)
    return rate * torch.sigmoid(4 * (sinr / (2**least - 1)).log()) if least else rate
