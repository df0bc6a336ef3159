"""Stock PPO learns to correct NIF, in about a minute. Needs the extra `train`."""

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
from nifgym_agents import PerUserVecEnv

users = PerUserVecEnv("NIFmmWave-v0", num_envs=4, base="nif", bootstrap=False)
envs = VecNormalize(users, norm_obs=False, gamma=0, clip_reward=2)
options = {
    "gamma": 0,
    "n_steps": 20,
    "batch_size": 1120,
    "n_epochs": 4,
    "policy_kwargs": {"log_std_init": -1},
}
model = PPO("MlpPolicy", envs, learning_rate=lambda left: 2e-3 * left, seed=0, **options)
model.learn(1_200_000).save("ppo.zip")
print(nifgym.benchmark("ppo.zip"))
