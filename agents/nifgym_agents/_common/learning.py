"""What the designs' learners share."""

from typing import Any

import numpy as np
import torch

from nifgym import InputError, NIFVectorEnv, Observation
from nifgym.toolkit import Unrest
from nifgym_agents._common.needs import KNOWN_GAINS

_KNOWN_USERS_PER_BATCH = 450


def known_gain_envs(algo: str, env_id: str, keywords: dict[str, Any]) -> NIFVectorEnv:
    keywords = keywords | {"observation": "dict", "threads": 1}
    settings = NIFVectorEnv.from_id(env_id, **keywords).settings
    if not (KNOWN_GAINS.are_met(settings) and Unrest.of(settings) == (0, 0)):
        raise InputError(
            f"algo={algo!r} needs {KNOWN_GAINS.text}, on a static network, as NIFmmWaveGains-v0 has."
        )
    return NIFVectorEnv.from_id(env_id, max(_KNOWN_USERS_PER_BATCH // settings.users, 1), **keywords)


def draw_networks(envs: NIFVectorEnv, rng: np.random.Generator) -> Observation:
    """Reset with seeds below 2**32, since larger ones are kept for evaluation."""
    return envs.reset(seed=rng.integers(2**32, size=envs.num_envs).tolist())[0]


def as_arrays(weights: dict[str, torch.Tensor]) -> dict[str, np.ndarray]:
    return {name: values.detach().numpy() for name, values in weights.items()}


def clip_gradients(weights: dict[str, torch.Tensor], parts: tuple[str, ...], norm: float) -> None:
    for part in parts:
        torch.nn.utils.clip_grad_norm_([weights[name] for name in weights if name.startswith(part)], norm)
