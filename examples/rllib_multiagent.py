"""RLlib's PPO with one policy shared by all stations. Usage: rllib_multiagent.py [ITERATIONS]

This shows the wiring, and is not expected to beat NIF. For a recipe that does, see train_ppo.py.
"""

import os
import sys

import numpy as np
import ray
import torch
from gymnasium.spaces import Box
from pettingzoo.utils import BaseParallelWrapper
from ray import tune
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv

import nifgym
from nifgym.multiagent import NIFParallelEnv

PER_USER = ["channel_gain", "i_tilde", "power", "rate_achieved", "rate_required"]
# RLlib starts with a deviation of 1, which here is 8 slots and 6 dB. Scaling the actions narrows it.
ACTION_SCALE = 0.1


def features(observation):
    degree = observation["graph"].sum(axis=1)
    return np.concatenate([*(observation[key] for key in PER_USER), degree], dtype=np.float32)


class ForMLP(BaseParallelWrapper):
    def observation_space(self, agent):
        users = self.env.observation_space(agent)["power"].shape[0]
        return Box(-np.inf, np.inf, (6 * users,))

    def reset(self, seed=None, options=None):
        observations, infos = super().reset(seed, options)
        return {agent: features(seen) for agent, seen in observations.items()}, infos

    def step(self, actions):
        observations, *rest = super().step(
            {agent: ACTION_SCALE * action for agent, action in actions.items()}
        )
        return {agent: features(seen) for agent, seen in observations.items()}, *rest


if __name__ == "__main__":
    nifgym.benchmark("equal", episodes=1, reference="equal")  # Compile now, or the runners would time out.
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    ray.init("local", include_dashboard=False, num_cpus=max(os.cpu_count(), 3))
    tune.register_env(
        "nif", lambda _: ParallelPettingZooEnv(ForMLP(NIFParallelEnv(action="compact", rewards="cell")))
    )
    # Ray runs its workers at a low priority, so on a busy machine they miss the default minute.
    config = PPOConfig().environment("nif").env_runners(num_env_runners=2, sample_timeout_s=600)
    config.multi_agent(policies={"station"}, policy_mapping_fn=lambda *_, **__: "station")
    algorithm = config.training(gamma=0.5, train_batch_size_per_learner=600, num_epochs=4).build_algo()
    for iteration in range(int(sys.argv[1]) if len(sys.argv) > 1 else 20):
        returns = algorithm.train()["env_runners"]["episode_return_mean"]
        print(f"iteration {iteration + 1}: mean return {returns:.3f}")

    module = algorithm.get_module("station")

    def station(observation):
        output = module.forward_inference({"obs": torch.from_numpy(features(observation))[None]})
        return ACTION_SCALE * output["action_dist_inputs"][0].chunk(2)[0].detach().numpy().clip(-1, 1)

    print(
        nifgym.benchmark({"rllib_ppo": nifgym.PerStation(station, "compact"), "equal": "equal"}, episodes=20)
    )
    algorithm.stop()
