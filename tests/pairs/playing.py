"""The same episodes in every kind of environment, as costs (episodes, periods)."""

import contextlib
import io
import tempfile
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import nifgym
from features import keywords_of
from nifgym._commands.main import main
from nifgym._policies.registry import policy_factory
from nifgym.wrappers import PerUser

ENV_ID, EPISODES = "NIFmmWave-v0", 3


def new_policy(name, env):
    policy = nifgym.make_policy(name, env, **{"effort": 0.1} if name == "oracle" else {})
    policy.seed(0)
    return policy


def with_kind_for(name, keywords):
    """The keywords with the action kind that the benchmark would choose, unless they have one."""
    settings = nifgym.settings_of(gymnasium.make(ENV_ID, **keywords))
    return {"action": policy_factory(name, {}).action_kind_for(settings)} | keywords


def length_of(keywords):
    return min(keywords["periods"], keywords.get("max_episode_steps", keywords["periods"]))


def singly(name, keywords, figure=lambda reward, info: -reward, episodes=EPISODES):
    env, costs = gymnasium.make(ENV_ID, **keywords), np.zeros((episodes, length_of(keywords)))
    policy = new_policy(name, env)
    for seed, period in np.ndindex(costs.shape):
        if period == 0:
            observation, _ = env.reset(seed=seed)
            policy.seed(seed)
        observation, reward, _, _, info = env.step(policy.predict(observation)[0])
        costs[seed, period] = figure(reward, info)
    return costs


def _in_batch(name, envs, observations, periods):
    policy, rewards = new_policy(name, envs), []
    for _ in range(periods):
        observations, reward, *_ = envs.step(policy.predict(observations)[0])
        rewards.append(reward)
    return -np.transpose(rewards)


def in_vector(name, keywords, mode=None):
    envs = gymnasium.make_vec(ENV_ID, EPISODES, mode, **keywords)
    return _in_batch(name, envs, envs.reset(seed=0)[0], length_of(keywords))


def in_stable_baselines(name, keywords):
    pytest.importorskip("stable_baselines3")
    envs = pytest.importorskip("nifgym_agents").NIFVecEnv(ENV_ID, EPISODES, seed=0, **keywords)
    return _in_batch(name, envs, envs.reset(), length_of(keywords))


def per_user(name, keywords):
    envs = PerUser(ENV_ID, EPISODES, _with_options(name), **keywords)
    envs.reset(seed=0)
    steps = [envs.step(np.zeros(envs.action_space.shape)) for _ in range(length_of(keywords))]
    # With steering, a row also pays for the slots that it takes from others.
    rewards = [reward + info.get("user_crowding", 0) for _, reward, _, _, info in steps]
    return -np.reshape(rewards, (len(rewards), EPISODES, -1)).mean(axis=2).T


def by_station(name, keywords):
    pytest.importorskip("pettingzoo")
    env, costs = pytest.importorskip("nifgym.multiagent").NIFParallelEnv(ENV_ID, **keywords), []
    policy = new_policy(name, env)
    for seed in range(EPISODES):
        env.reset(seed=seed)
        policy.seed(seed)
        while env.agents:
            costs.append(-env.step(env.split_action(policy.predict(env.state())[0]))[1]["bs_0"])
    return np.reshape(costs, (EPISODES, -1))


def _with_options(name):
    return name + ",effort=0.1" * (name == "oracle")


def in_benchmark(name, keywords):
    policies = {"it": _with_options(name)}
    result = nifgym.benchmark(policies, ENV_ID, settings=keywords, episodes=EPISODES, seed=0, reference="it")
    return result.policies["it"].metrics["cost"]


def _as_text(value):
    if isinstance(value, dict):
        return str({name: np.array(column).tolist() for name, column in value.items()})
    if isinstance(value, list) and isinstance(value[0], dict):
        return str(value)
    if isinstance(value, list) and isinstance(value[0], nifgym.Effect):
        value = value[0]
    if isinstance(value, nifgym.Effect | nifgym.Scenario):
        value = type(value)
    return f"{value.__module__}:{value.__name__}" if callable(value) else str(np.array(value).tolist())


def on_command_line(name, keywords):
    name = _with_options(name)
    arguments = ["benchmark", name, "--reference", name, "--episodes", str(EPISODES), "--seed", "0"]
    arguments += [word for key, value in keywords.items() for word in ("--set", f"{key}={_as_text(value)}")]
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        with pytest.raises(SystemExit) as stop:
            main([*arguments, "--json", str(Path(folder, "result.json"))])
        assert stop.value.code == 0
        return nifgym.BenchmarkResult.load(Path(folder, "result.json")).policies[name].metrics["cost"]


PLAYERS = {
    None: in_vector,
    "sync": lambda name, keywords: in_vector(name, keywords, "sync"),
    "stable-baselines3": in_stable_baselines,
    "per-user": per_user,
    "multi-agent": by_station,
    "benchmark": in_benchmark,
    "command line": on_command_line,
}


def setting_of(first, second):
    """The policy, the kind of environment and the keywords that a pair of features is played with."""
    policy, environment = first.policy or second.policy or "nif", first.environment or second.environment
    given = keywords_of(first, second)
    keywords = with_kind_for(policy, given)
    if environment in ("benchmark", "command line"):  # They choose the kind themselves.
        keywords = with_kind_for(policy, {name: given[name] for name in given.keys() - {"action"}})
    return policy, environment, keywords
