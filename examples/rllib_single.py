"""RLlib's PPO with several env runners. Needs `ray[rllib]`. Usage: rllib_single.py [ITERATIONS]

This shows the wiring, and is not expected to beat NIF. For a recipe that does, see train_ppo.py.
"""

import os
import sys

import gymnasium
import ray
import torch
from gymnasium.wrappers import FilterObservation, FlattenObservation
from ray import tune
from ray.rllib.algorithms.ppo import PPOConfig

import nifgym

PER_USER = ["channel_gain", "i_tilde", "power", "rate_achieved", "rate_required"]
# RLlib starts with a deviation of 1, which here is 8 slots and 6 dB. Scaling the actions narrows it.
ACTION_SCALE = 0.1


def make_env(_config=None):
    env = gymnasium.make("nifgym:NIFmmWave-v0", action="compact")
    env = FlattenObservation(FilterObservation(env, PER_USER))
    return gymnasium.wrappers.TransformAction(env, lambda action: ACTION_SCALE * action, env.action_space)


if __name__ == "__main__":
    nifgym.benchmark("equal", episodes=1, reference="equal")  # Compile now, or the runners would time out.
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    ray.init("local", include_dashboard=False, num_cpus=max(os.cpu_count(), 3))
    tune.register_env("nif", make_env)
    # Ray runs its workers at a low priority, so on a busy machine they miss the default minute.
    config = PPOConfig().environment("nif").env_runners(num_env_runners=2, sample_timeout_s=600)
    algorithm = config.training(gamma=0.5, train_batch_size_per_learner=2000, num_epochs=4).build_algo()
    for iteration in range(int(sys.argv[1]) if len(sys.argv) > 1 else 20):
        returns = algorithm.train()["env_runners"]["episode_return_mean"]
        print(f"iteration {iteration + 1}: mean return {returns:.3f}")

    module = algorithm.get_module()

    def rllib_ppo(observation):
        flat = torch.cat([torch.from_numpy(observation[key]) for key in PER_USER])
        mean, _ = module.forward_inference({"obs": flat[None]})["action_dist_inputs"][0].chunk(2)
        return ACTION_SCALE * mean.detach().numpy().clip(-1, 1)

    print(nifgym.benchmark([rllib_ppo, "equal"], episodes=20))
    algorithm.stop()
