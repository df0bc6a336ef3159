"""Stock PPO learns when each cell should sleep, in under five minutes."""

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
from nifgym_agents import PerCellVecEnv

ENV_ID = "NIFmmWaveEnergy-v0"
BASE = "burst,sleep=never,slot_price=0.2,rush=0.75,margin_db=0.25"  # It sends as the best rival does.


def train(seed, gamma=0.9):
    torch.set_num_threads(1)
    cells = PerCellVecEnv(ENV_ID, 8, BASE, levels=3, margin_range_db=1, bootstrap=False)
    envs = VecNormalize(cells, norm_obs=False, gamma=gamma)
    options = {"n_steps": 60, "batch_size": 1008, "n_epochs": 4, "gae_lambda": 0.6, "gamma": gamma}
    model = PPO("MlpPolicy", envs, learning_rate=lambda left: 3e-3 * left, seed=seed, **options)
    return model.learn(2_400_000)


if __name__ == "__main__":
    policies = {"PPO": train(seed=0), "always awake": "burst,sleep=never"}
    result = nifgym.benchmark(policies, ENV_ID, reference="burst", episodes=100)
    print(result)
    result.save("energy.tex")
