"""PPO with credit per user, and a baseline from copies of the same network.

One reward for 112 action entries, on networks whose costs differ far more than any action can change them,
leaves stock PPO with little signal. Two facts about this environment help. The cost is a mean over users,
so each entry can be credited with the users that it touches. And the world ignores the actions, so four
environments with one seed can try opposite noise on the demands and on the margins: each has a twin that
differs in nothing else, and no critic is needed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO

from nifgym_agents._common.inputs import STANDING_FEATURES, Inputs

COPIES = 4

_DEMAND_SIGNS, _MARGIN_SIGNS = torch.tensor([1.0, 1, -1, -1]), torch.tensor([1.0, -1, 1, -1])
_ADVANTAGE_LIMIT = 6.0  # Standard deviations. A rare lost user must not swamp an update.


class Noise(NamedTuple):
    """Standard deviations of the action entries at the start and at the end of training."""

    demand: tuple[float, float]
    margin: tuple[float, float]


class _Trials(NamedTuple):
    """What one part of the network saw and tried, and how that compared."""

    inputs: Inputs
    mean: torch.Tensor
    noise: torch.Tensor  # in standard deviations
    advantage: torch.Tensor


def _opposed_noise(signs: torch.Tensor, environments: int, users: int) -> torch.Tensor:
    return (torch.randn(environments // COPIES, 1, users) * signs[:, None]).reshape(environments, users)


def _joined(steps: list[Inputs]) -> Inputs:
    return Inputs(*map(torch.cat, zip(*steps, strict=True)))


class PairedPPO(PPO):
    """Trains a `GraphPolicy`, an episode a rollout, on a `NIFVecEnv` that shares seeds in fours."""

    noise: Noise
    policy: Any

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "_trials", "_last_obs"]

    def _deviations(self) -> tuple[float, float]:
        done = 1 - max(self._current_progress_remaining, 0)
        demand, margin = (first * (last / first) ** done for first, last in self.noise)
        return demand, margin

    @torch.no_grad()
    def collect_rollouts(self, env: Any, callback: Any, rollout_buffer: Any, n_rollout_steps: int) -> bool:
        network, steady, count = self.policy.network, self.policy.steady, env.num_envs
        users = env.settings.users
        self._update_current_progress_remaining(self.num_timesteps, self._total_timesteps)
        demand_std, margin_std = self._std = self._deviations()
        self.policy.log_std.copy_(torch.tensor(self._std).log())
        callback.on_rollout_start()

        seen: list[Inputs] = []
        demands, margins, costs, powers = [], [], [], []
        for period in range(n_rollout_steps):
            inputs = network.read(self._last_obs)
            # A steady plan keeps its noise, or its schedule would never settle.
            if period == 0 or not steady:
                demand_noise = _opposed_noise(_DEMAND_SIGNS, count, users)
            standing = inputs.features[..., :STANDING_FEATURES]
            if not (seen and steady and torch.equal(standing, seen[-1].features[..., :STANDING_FEATURES])):
                demand = network.demands(inputs)
            margin, margin_noise = network.margins(inputs), _opposed_noise(_MARGIN_SIGNS, count, users)
            entries = [demand + demand_std * demand_noise, margin + margin_std * margin_noise]
            self._last_obs, _, _, infos = env.step(torch.cat(entries, dim=1).numpy())
            seen.append(inputs)
            demands.append((demand, demand_noise))
            margins.append((margin, margin_noise))
            costs.append(torch.from_numpy(np.stack([info["user_cost"] for info in infos])).float())
            power_w = np.stack([info["user_power_w"] for info in infos])
            powers.append(torch.from_numpy(power_w / env.settings.max_power_w).float())
            self.num_timesteps += count

        cost, power = torch.stack(costs), torch.stack(powers)
        self.logger.record("rollout/cost", float(cost.mean()))
        of_demands = self._demand_trials(seen, demands, cost)
        self._trials = of_demands, self._margin_trials(seen, margins, cost, power)
        callback.on_rollout_end()
        return bool(callback.on_step())

    def _demand_trials(self, seen: list[Inputs], tried: list[Any], cost: torch.Tensor) -> _Trials:
        """A demand is credited with the costs of its cell and its neighbours, who compete for its slots."""
        if self.policy.steady:
            seen, tried, cost = seen[:1], tried[:1], cost[min(2, len(cost) - 1) :].mean(dim=0, keepdim=True)
        inputs = _joined(seen)
        grouped = cost.reshape(-1, 2, 2, cost.shape[-1]).mean(dim=2)
        saved = (grouped.flip(1) - grouped).flatten(0, 1)
        # The two margin twins made the same trial, so one of them stands for both.
        inputs = Inputs(*(values[::2] for values in inputs))
        touched = ((inputs.links > 0) | (inputs.cell[..., None] == inputs.cell[:, None])).float()
        mean, noise = (torch.cat(values)[::2] for values in zip(*tried, strict=True))
        return _Trials(inputs, mean, noise, (touched @ saved[..., None])[..., 0])

    def _margin_trials(
        self, seen: list[Inputs], tried: list[Any], cost: torch.Tensor, power: torch.Tensor
    ) -> _Trials:
        """A margin is credited with its own user's cost, and with its power again for the interference."""
        grouped = (cost + power).reshape(-1, 2, cost.shape[-1])
        mean, noise = (torch.cat(values) for values in zip(*tried, strict=True))
        return _Trials(_joined(seen), mean, noise, (grouped.flip(1) - grouped).flatten(0, 1))

    def train(self) -> None:
        self._update_learning_rate(self.policy.optimizer)
        parts = self.policy.network.demands, self.policy.network.margins
        for part, trials, std in zip(parts, self._trials, self._std, strict=True):
            self._improve(part, trials, std)
        self._n_updates += 1

    def _improve(self, part: Callable[[Inputs], torch.Tensor], trials: _Trials, std: float) -> None:
        """PPO's clipped objective, with a probability ratio for each action entry."""
        advantage = trials.advantage / (trials.advantage.std() + 1e-9)
        advantage = advantage.clamp(-_ADVANTAGE_LIMIT, _ADVANTAGE_LIMIT)
        clip, optimizer = self.clip_range(self._current_progress_remaining), self.policy.optimizer  # type: ignore[operator]
        for batch in torch.randperm(len(advantage)).chunk(max(4, len(advantage) // self.batch_size)):
            shift = (part(Inputs(*(values[batch] for values in trials.inputs))) - trials.mean[batch]) / std
            ratio = torch.exp((shift * (trials.noise[batch] - shift / 2)).clamp(max=3))
            gain = torch.minimum(ratio * advantage[batch], ratio.clamp(1 - clip, 1 + clip) * advantage[batch])
            optimizer.zero_grad()
            (-gain.mean()).backward()
            torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm)
            optimizer.step()
