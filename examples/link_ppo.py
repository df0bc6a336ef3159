"""Stock PPO learns each user's MCS offset, in about a minute."""

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
from nifgym_agents import PerUserVecEnv

ENV_ID, SETTINGS, BASE = "NIFmmWaveFullBuffer-v0", {"outer_loop": "agent"}, "nif,margin_db=5"


class ClassicLoop(nifgym.Policy):
    """The usual outer loop over the same scheduler, as a policy, so that it fits into the same table."""

    action_kind = "power"

    def __init__(self, env, target=0.1, step_db=1.0):
        super().__init__(env)
        self.base, self.target, self.step_db = nifgym.make_policy("nif", env, margin_db=5), target, step_db

    def act(self, observations):
        layout = self.settings.action_layout
        blocks = layout.split(self.base.predict(observations)[0])
        change_db = self.step_db * (observations["block_errors"] - self.target) / (1 - self.target)
        blocks["link_offset"] = observations["last_link_offset"] + change_db / 10
        return layout.join(**blocks)


def relative_rate(info):
    return info["user_rate_bps"] / np.maximum(info["user_mean_rate_bps"], 1e6)


def train(seed):
    torch.set_num_threads(1)
    rows = {"margin_range_db": 1, "user_reward": relative_rate}
    users = PerUserVecEnv(ENV_ID, 4, BASE, **rows, **SETTINGS, bootstrap=False, threads=1)
    envs = VecNormalize(users, norm_obs=False, gamma=0, clip_reward=5)
    options = {"n_steps": 25, "batch_size": 2100, "n_epochs": 3, "policy_kwargs": {"log_std_init": -2.5}}
    model = PPO("MlpPolicy", envs, learning_rate=lambda left: 1e-3 * left, gamma=0, seed=seed, **options)
    return model.learn(1_050_000)


if __name__ == "__main__":
    policies = {"PPO": train(seed=0), "classic loop": ClassicLoop, "no loop": BASE}
    result = nifgym.benchmark(policies, ENV_ID, settings=SETTINGS, reference="no loop", episodes=30)
    print(result)
    result.save("link.tex")
