"""Stock PPO learns each user's margin over EDF, in about two minutes."""

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
from nifgym_agents import PerUserVecEnv

ENV_ID, BASE = "NIFmmWaveXR-v0", "edf,ahead=1.75,margin_db=2,give_up=3"  # The best rival, as tuned.


def train(seed, gamma=0.985):  # A file is lost 50 periods after it came, so the discount must reach that far.
    torch.set_num_threads(1)
    users = PerUserVecEnv(ENV_ID, 8, BASE, margin_range_db=4, bootstrap=False, threads=1)
    # Late frames are rare and costly, so their rewards must not be clipped.
    envs = VecNormalize(users, norm_obs=False, gamma=gamma, clip_reward=100)
    options = {"n_steps": 125, "batch_size": 10_500, "n_epochs": 4, "gae_lambda": 0.9, "gamma": gamma}
    options["policy_kwargs"] = {"log_std_init": -1}
    model = PPO("MlpPolicy", envs, learning_rate=lambda left: 3e-3 * left, seed=seed, **options)
    return model.learn(5_040_000)


if __name__ == "__main__":
    result = nifgym.benchmark({"PPO": train(seed=0)}, ENV_ID, reference="edf", episodes=30)
    print(result)
    result.save("xr.tex")
