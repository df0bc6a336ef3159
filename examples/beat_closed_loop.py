"""Stock PPO learns each user's power margin over the best hand-written policy, in about a minute."""

import gymnasium
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
from nifgym_agents import PerUserVecEnv

ENV_ID, RIVAL = "NIFmmWaveDynamic-v0", "closed-loop,tuned=true"
MAX_POWER_W = gymnasium.make(ENV_ID).unwrapped.settings.max_power_w


def unselfish(info):
    """A user's power also disturbs the others, so it pays for it twice."""
    return -info["user_cost"] - info["user_power_w"] / MAX_POWER_W


def train(seed):
    users = PerUserVecEnv(
        ENV_ID, 8, RIVAL, margin_range_db=4, user_reward=unselfish, bootstrap=False, threads=1
    )
    envs = VecNormalize(users, norm_obs=False, gamma=0)
    options = {"n_steps": 20, "batch_size": 1120, "n_epochs": 2, "policy_kwargs": {"log_std_init": -1}}
    model = PPO("MlpPolicy", envs, learning_rate=lambda left: 2e-3 * left, gamma=0, seed=seed, **options)
    return model.learn(2_400_000)


if __name__ == "__main__":
    result = nifgym.benchmark({"PPO": train(seed=0), "nif": "nif"}, ENV_ID, reference=RIVAL, episodes=200)
    print(result)
    result.save("power.tex")
