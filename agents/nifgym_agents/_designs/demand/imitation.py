"""A warm start: fitting the network to what the closed-loop policy does."""

from collections import deque
from typing import Any

import numpy as np
import torch
from rich.progress import Progress

from nifgym import NIFVectorEnv
from nifgym_agents._common.inputs import Inputs
from nifgym_agents._common.learning import draw_networks
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.demand.torch_network import GraphModule
from nifgym_baselines import ClosedLoopPolicy

_ENVIRONMENTS = 64
_BATCH = 32
_UPDATES_PER_ROUND = 24
_ROUNDS_KEPT = 30
_LEARNING_RATE = 3e-3

Lessons = tuple[Inputs, torch.Tensor]


def _watch(
    envs: NIFVectorEnv, teacher: ClosedLoopPolicy, network: GraphModule, steady: bool
) -> tuple[Lessons, Lessons]:
    """Let the teacher play one episode in each environment; return its demands and its margins."""
    observations, _ = envs.reset()
    seen, actions = [], []
    for _ in range(envs.settings.periods):
        seen.append(network.read(observations))
        action = teacher.predict(observations)[0]
        actions.append(torch.from_numpy(action[:, : 2 * envs.settings.users]))
        observations = envs.step(action)[0]
    inputs = Inputs(*map(torch.cat, zip(*seen, strict=True)))
    demands, margins = torch.cat(actions).chunk(2, dim=1)
    # A steady planner learns where the teacher's slots end up.
    return (seen[0], demands[-envs.num_envs :]) if steady else (inputs, demands), (inputs, margins)


def imitate(policy: Any, config: RunConfig, periods: int, bar: Progress) -> None:
    """Fit the network of a `GraphPolicy` to about `config.warm_start` of the teacher's decisions."""
    network, steady, steps = policy.network, policy.steady, config.warm_start
    keywords = config.settings | {"periods": periods, "action": "full"}
    task = bar.add_task("Imitating", total=steps)
    envs = NIFVectorEnv.from_id(config.env_id, _ENVIRONMENTS, **keywords)
    draw_networks(envs, np.random.default_rng([config.seed, 1]))
    teacher, per_round = ClosedLoopPolicy(envs), _ENVIRONMENTS * envs.settings.periods
    optimizer, rounds = torch.optim.Adam(network.parameters()), -(-steps // per_round)
    kept: deque[tuple[Lessons, Lessons]] = deque(maxlen=_ROUNDS_KEPT)
    for index in range(rounds):
        kept.append(_watch(envs, teacher, network, steady))
        optimizer.param_groups[0]["lr"] = _LEARNING_RATE * (1 - index / rounds)
        for _ in range(_UPDATES_PER_ROUND):
            optimizer.zero_grad()
            lessons = kept[int(torch.randint(len(kept), ()))]
            parts = network.demands, network.margins
            for part, (inputs, target), width in zip(parts, lessons, (0.1, 0.02), strict=True):
                batch = torch.randint(len(target), (_BATCH,))
                output = part(Inputs(*(values[batch] for values in inputs)))
                torch.nn.functional.smooth_l1_loss(output, target[batch], beta=width).backward()
            optimizer.step()
        bar.advance(task, per_round)
