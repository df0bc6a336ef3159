"""The least power at a stated shortfall: stock PPO, and a multiplier that follows the constraint.

Needs the extra `train`, and takes about a minute.
"""

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
from nifgym_agents import PerUserVecEnv

ENV_ID = "NIFmmWaveDynamic-v0"
MAX_POWER_W = nifgym.Settings().max_power_w


class Lagrangian:
    """Each row's reward. The price of shortfall rises while there is too much of it, and falls otherwise."""

    def __init__(self, most_shortfall):
        self.aim = 0.95 * most_shortfall  # A training's last episodes are only a sample.
        self.price = 3.0

    def __call__(self, info):
        self.price *= np.exp(0.01 * (info["user_shortfall"].mean() / self.aim - 1))
        return -info["user_power_w"] / MAX_POWER_W - self.price * info["user_shortfall"]


def train(most_shortfall, seed=0):
    reward = Lagrangian(most_shortfall)
    users = PerUserVecEnv(
        ENV_ID, 8, "closed-loop,tuned=true", margin_range_db=4, user_reward=reward, bootstrap=False, threads=1
    )
    envs = VecNormalize(users, norm_obs=False, gamma=0)
    options = {"n_steps": 20, "batch_size": 1120, "n_epochs": 2, "policy_kwargs": {"log_std_init": -1}}
    model = PPO("MlpPolicy", envs, learning_rate=lambda left: 2e-3 * left, gamma=0, seed=seed, **options)
    return model.learn(2_400_000)


if __name__ == "__main__":
    result = nifgym.benchmark({"PPO": train(most_shortfall=0.04)}, ENV_ID, episodes=1000)
    for name in result.policies:
        print(
            f"{name}: {result.mean(name, 'power_w'):.2f} W at a shortfall of "
            f"{result.mean(name, 'shortfall'):.2%}"
        )
