"""Stock PPO learns when to hand each user over, in about five minutes."""

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
from nifgym_agents import PerUserVecEnv

ENV_ID, SCHEDULER = "NIFmmWaveSteering-v0", "pretrained,version=3"
RIVAL = f"load-aware,scheduler={SCHEDULER}"


def train(seed, gamma=0.95, user_reward=None):
    torch.set_num_threads(1)
    rows = {"levels": 4, "margin_range_db": 0, "user_reward": user_reward}  # The four commands, and no more.
    users = PerUserVecEnv(ENV_ID, 4, SCHEDULER, **rows, bootstrap=False, threads=1)
    envs = VecNormalize(users, norm_obs=False, gamma=gamma, clip_reward=100)  # An interruption is costly.
    options = {"n_steps": 50, "batch_size": 3500, "n_epochs": 2, "gae_lambda": 0.9, "gamma": gamma}
    model = PPO("MlpPolicy", envs, learning_rate=lambda left: 3e-3 * left, seed=seed, **options)
    return model.learn(8_400_000)


if __name__ == "__main__":
    policies = {"PPO": train(seed=0), "A3": SCHEDULER, "load-aware": RIVAL}
    result = nifgym.benchmark(policies, ENV_ID, reference="load-aware", episodes=30)
    print(result)
    result.save("steering.tex")
