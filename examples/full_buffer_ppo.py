"""Stock PPO learns each user's margin and priority over proportional fair, in about two minutes."""

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
from nifgym_agents import PerUserVecEnv

ENV_ID, BASE = "NIFmmWaveFullBuffer-v0", "pf,discount=0.9999,need_exponent=0,margin_db=1"  # As tuned.


class ShapedReward:
    """On its own rate alone, every user would ask for every slot. So it pays for the slots that it takes.

    It also pays for a change in their number, which makes its neighbours' reports wrong.
    """

    last_share = 0.0

    def __call__(self, info):
        share, change = info["user_slot_share"], abs(info["user_slot_share"] - self.last_share)
        self.last_share = share
        gain = info["user_rate_bps"] / np.maximum(info["user_mean_rate_bps"], 1e6)
        return gain - (0.95 * share + 0.2 * change) / np.maximum(info["user_mean_slot_share"], 0.02)


def train(seed):
    torch.set_num_threads(1)
    rows = {"margin_range_db": 3, "priority_range_db": 1.5, "user_reward": ShapedReward()}
    users = PerUserVecEnv(ENV_ID, 4, BASE, **rows, bootstrap=False, threads=1)
    envs = VecNormalize(users, norm_obs=False, gamma=0, clip_reward=5)
    options = {"n_steps": 25, "batch_size": 2100, "n_epochs": 3, "gamma": 0}
    options["policy_kwargs"] = {"log_std_init": -1}
    model = PPO("MlpPolicy", envs, learning_rate=lambda left: 2e-3 * left, seed=seed, **options)
    return model.learn(3_150_000)


if __name__ == "__main__":
    policies = {"PPO": train(seed=0), "pf": "pf"}
    result = nifgym.benchmark(policies, ENV_ID, reference="nif,margin_db=5", episodes=30)
    print(result)
    result.save("throughput.tex")
