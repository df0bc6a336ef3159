"""Train the graph policy with stock PPO and benchmark it. Needs the extra `train`, and a few minutes."""

from stable_baselines3 import PPO

import nifgym
from nifgym_agents import GraphPolicy, NIFVecEnv, graph_policy_kwargs

env = NIFVecEnv("NIFmmWave-v0", num_envs=64, action="compact")
options = {"n_steps": 20, "batch_size": 160, "n_epochs": 3, "gamma": 0.0, "learning_rate": 1e-3}
model = PPO(GraphPolicy, env, policy_kwargs=graph_policy_kwargs(env), seed=0, **options)
model.learn(50_000).save("ppo.zip")
print(nifgym.benchmark(["ppo.zip", "equal"]))
