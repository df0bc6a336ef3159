"""Stock PPO learns when each cell should sleep, on NIFmmWaveEnergy-v0. It takes under five minutes."""

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
import nifgym_agents

BASE = "burst,sleep=never,slot_price=0.2,rush=0.75,margin_db=0.25"  # It sends as the best rival does.


def train(seed, gamma=0.9):
    torch.set_num_threads(1)
    cells = nifgym_agents.PerCellVecEnv("NIFmmWaveEnergy-v0", 8, BASE, 3, margin_range_db=1, bootstrap=False)
    envs = VecNormalize(cells, norm_obs=False, gamma=gamma)
    options = {"n_steps": 60, "batch_size": 1008, "n_epochs": 4, "gae_lambda": 0.6, "gamma": gamma}
    model = PPO("MlpPolicy", envs, learning_rate=lambda left: 3e-3 * left, seed=seed, **options)
    return model.learn(2_400_000)


if __name__ == "__main__":
    model = train(seed=0)
    nifgym_agents.export_weights(model, "energy.npz")  # It plays without PyTorch.
    print(nifgym.benchmark("energy.npz", "NIFmmWaveEnergy-v0", reference="burst", episodes=100))
