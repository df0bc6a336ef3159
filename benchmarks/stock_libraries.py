"""What stock algorithms learn, on one core. Run it on an idle machine, with the recipes' names or for all."""

import json
import runpy
import sys
import time
from pathlib import Path

import gymnasium
import torch
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

import nifgym
from nifgym.wrappers import UserByUser
from nifgym_agents import PerUserVecEnv
from nifgym_baselines._policies.tuning import TUNED_FILE

STATIC, DYNAMIC = "NIFmmWave-v0", "NIFmmWaveDynamic-v0"
SEEDS = (0, 100, 200)  # Far apart, since network i of a run has the seed plus i.
EPISODES = 1000
EXAMPLES = Path(__file__).parents[1] / "examples"


def rows(env_id, clip_reward=2, **options):
    """The rewards are scaled and clipped, so that a rare lost user does not swamp an update."""
    users = PerUserVecEnv(env_id, 4, bootstrap=False, threads=1, **options)
    return VecNormalize(users, norm_obs=False, gamma=0, clip_reward=clip_reward)


def user_by_user_ppo(seed):
    return PPO("MlpPolicy", UserByUser(gymnasium.make(STATIC)), seed=seed).learn(100_000)


def user_by_user_dqn(seed):
    return DQN("MlpPolicy", UserByUser(gymnasium.make(STATIC)), seed=seed).learn(100_000)


def ppo(seed, steps=1_200_000):
    """The tutorial's recipe."""
    options = {"n_steps": 20, "batch_size": 1120, "n_epochs": 4, "policy_kwargs": {"log_std_init": -1}}
    model = PPO("MlpPolicy", rows(STATIC), lambda left: 2e-3 * left, gamma=0, seed=seed, **options)
    return model.learn(steps)


def ppo_over_closed_loop(seed):
    return runpy.run_path(str(EXAMPLES / "beat_closed_loop.py"))["train"](seed)


def dqn(seed):
    envs = PerUserVecEnv(DYNAMIC, 8, levels=7, threads=1)
    options = {"batch_size": 512, "train_freq": 1, "gradient_steps": 2, "exploration_fraction": 0.3}
    return DQN("MlpPolicy", envs, 1e-3, 200_000, gamma=0, seed=seed, **options).learn(1_000_000)


def sac(seed):
    """With less entropy or no random start, the actor can run into the flat end of its tanh, and stay."""
    options = {
        "learning_starts": 20_000,
        "ent_coef": 0.01,
        "batch_size": 512,
        "policy_kwargs": {"net_arch": [64, 64]},
    }
    model = SAC(
        "MlpPolicy",
        rows(STATIC, clip_reward=1),
        lambda left: 2e-3 * left,
        100_000,
        gamma=0,
        seed=seed,
        **options,
    )
    return model.learn(1_200_000)


def report(train, env_id, rival, episodes=EPISODES):
    models, seconds = [], []
    for seed in SEEDS:
        started = time.perf_counter()
        models.append(train(seed))
        seconds.append(round(time.perf_counter() - started))
    result = nifgym.benchmark({"rival": rival, "all": models}, env_id, episodes=episodes, reference="rival")
    print(f"{train.__name__} on {env_id}, {seconds} s; the rival costs {result.mean('rival', 'cost'):.4f}")
    for name, costs in [
        *zip(SEEDS, result.per_run("all", "cost"), strict=True),
        ("all", result.per_run("all", "cost")),
    ]:
        value, low, high = (
            ratio - 1 for ratio in nifgym.Estimate.of_ratio(costs, result.per_run("rival", "cost"))
        )
        print(f"  seed {name}: {costs.mean():.4f}, {value:+.1%} [{low:+.1%}, {high:+.1%}]", flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    nifgym.benchmark("nif", DYNAMIC, episodes=1)  # Compiling is not training time.
    tuned_nif = f"nif,margin_db={json.loads(TUNED_FILE.read_text())['nif'][DYNAMIC]['margin_db']}"
    for recipe, *task in [
        (user_by_user_ppo, STATIC, "nif", 200),  # A model is asked 56 times a period, so scoring is slow.
        (user_by_user_dqn, STATIC, "nif", 200),
        (ppo, STATIC, "nif"),
        (dqn, DYNAMIC, tuned_nif),
        (sac, STATIC, "nif"),
        (ppo_over_closed_loop, DYNAMIC, "closed-loop,tuned=true"),
    ]:
        if recipe.__name__ in sys.argv or len(sys.argv) == 1:
            report(recipe, *task)
