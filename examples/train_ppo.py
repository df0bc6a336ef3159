"""Train a stock PPO agent and benchmark it. Needs the extra `train`."""

import gymnasium
from stable_baselines3 import PPO

import nifgym

env = gymnasium.make("NIFmmWave-v0", action="compact")
model = PPO("MultiInputPolicy", env, gamma=0.5, policy_kwargs={"log_std_init": -2.5}, seed=0)
model.learn(20_000)
model.save("ppo.zip")
print(nifgym.benchmark(["ppo.zip", "equal"], episodes=50))
