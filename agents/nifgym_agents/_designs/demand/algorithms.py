"""The tuned defaults of each algorithm."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.utils import LinearSchedule

from nifgym import InputError
from nifgym_agents._common.rest import STEADY_PERIODS
from nifgym_agents._common.run_config import RunConfig
from nifgym_agents._designs.demand.paired_ppo import COPIES, Noise, PairedPPO
from nifgym_agents._designs.demand.per_user_sac import PerUserSAC
from nifgym_agents._designs.demand.ppo_policy import GraphPolicy
from nifgym_agents._designs.demand.sac_policy import GraphSACPolicy
from nifgym_agents._designs.demand.torch_network import graph_policy_kwargs
from nifgym_agents._sb3.vec_env import NIFVecEnv

_PPO_USERS = 128 * 56  # In all environments together.


def training_env(config: RunConfig) -> NIFVecEnv:
    """The environments, with seeds below 2**32."""
    keywords: dict[str, Any] = {**config.settings, "action": "compact", "detailed_info": True}
    probe = NIFVecEnv(config.env_id, 1, **keywords)
    settings = probe.settings
    if graph_policy_kwargs(probe)["steady"]:
        keywords["periods"] = min(settings.periods, STEADY_PERIODS)
    if config.algo == "ppo" and settings.reward is not None:
        raise InputError("ppo credits each user with its own cost, so it cannot train on `reward`. Use sac.")
    groups = int(np.clip(_PPO_USERS // (COPIES * settings.users), 4, 32))
    networks, copies = (groups, COPIES) if config.algo == "ppo" else (32, 1)
    envs = NIFVecEnv(config.env_id, networks * copies, **keywords)
    seeds = np.random.default_rng([config.seed, 0]).integers(2**32, size=networks)
    envs.native.reset(seed=seeds.repeat(copies).tolist())
    return envs


def skip_played_episodes(envs: NIFVecEnv, steps_done: int) -> None:
    """No draw depends on an action, so resets alone lead to the networks that an unbroken run meets next."""
    for _ in range(0, steps_done, envs.num_envs * envs.settings.periods):
        envs.native.reset()


def new_model(config: RunConfig, envs: NIFVecEnv) -> Any:
    """Stable-Baselines3's own seeding would undo the shared seeds, so the caller seeds torch and NumPy."""
    shared: dict[str, Any] = {"policy_kwargs": graph_policy_kwargs(envs), "device": "cpu"}
    if config.algo == "sac":
        return PerUserSAC(
            GraphSACPolicy,
            envs,
            learning_rate=LinearSchedule(3e-3, 1.5e-4, 1),
            buffer_size=10_000,
            learning_starts=0,  # Uniform actions teach nothing about the small ones that matter.
            batch_size=32,
            gamma=0.0,
            ent_coef=1e-5,
            **shared,
        )
    steady = shared["policy_kwargs"]["steady"]
    rate = 1e-3 if config.warm_start else 2e-3
    steps = envs.settings.periods
    model = PairedPPO(GraphPolicy, envs, LinearSchedule(rate, rate / 20, 1), steps, batch_size=2, **shared)
    model.batch_size = 160  # An upper limit here, which need not divide the rollout as PPO wants.
    margin_noise = (0.02 if config.warm_start else 0.1, 0.005) if steady else (0.1, 0.05)
    model.noise = Noise(demand=(0.12, 0.07), margin=margin_noise)
    return model


def load_model(config: RunConfig, path: Path, envs: NIFVecEnv) -> Any:
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path} is damaged: it is not a whole zip file.")
    return (PerUserSAC if config.algo == "sac" else PairedPPO).load(path, envs, device="cpu")
