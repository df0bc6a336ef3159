"""Working with Stable-Baselines3 as its users do."""

import re
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.vector.utils import batch_space
from numpy.testing import assert_allclose

import nifgym
from support import KINDS, id_for, lasting, same, varied_actions

sb3 = pytest.importorskip("stable_baselines3")

from stable_baselines3.common.env_checker import check_env  # noqa: E402
from stable_baselines3.common.env_util import make_vec_env  # noqa: E402
from stable_baselines3.common.evaluation import evaluate_policy  # noqa: E402
from stable_baselines3.common.monitor import Monitor  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor, VecNormalize  # noqa: E402

from nifgym_agents import NIFVecEnv  # noqa: E402


def test_checker_passes(env_id, kind):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".*is out of date")
        check_env(gymnasium.make(env_id, action=kind))
    # It prefers vectors to matrices, which only `backlog`, `cross_gain` and the neighbours' reports are.
    assert [
        str(warning.message)
        for warning in caught
        if not re.search("backlog|cross_gain|neighbour_", str(warning))
    ] == []


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [("PPO", {"n_steps": 32, "batch_size": 32}), ("SAC", {"buffer_size": 100, "learning_starts": 25})],
)
def test_stock_algorithms_train_and_their_files_can_be_benchmarked(algorithm, options, kind, tmp_path):
    env = gymnasium.make("NIFmmWave-v0", action=kind)
    model = getattr(sb3, algorithm)(
        "MultiInputPolicy", env, seed=0, policy_kwargs={"net_arch": [8]}, **options
    )
    observation, _ = env.reset(seed=0)
    before = model.predict(observation, deterministic=True)[0]
    model.learn(32)
    assert not np.array_equal(model.predict(observation, deterministic=True)[0], before)

    model.save(tmp_path / "model.zip")
    result = nifgym.benchmark({"file": tmp_path / "model.zip", "object": model}, episodes=1)
    assert result.policies["file"].action == kind
    assert result.mean("file", "cost") == result.mean("object", "cost")
    with pytest.raises(nifgym.InputError, match="another number of users"):
        nifgym.benchmark(model, settings={"cells": 3})


@pytest.mark.parametrize("name", nifgym.policy_names())
def test_evaluate_policy_accepts_every_policy(name):
    env = Monitor(gymnasium.make(id_for(name), action="power", periods=3))
    rewards, lengths = evaluate_policy(nifgym.make_policy(name, env), env, 2, return_episode_rewards=True)
    assert lengths == [3, 3] and all(-33 < reward < 0 for reward in rewards)


def test_subprocesses_work_under_spawn():
    def every_kind_and_id():
        # One worker for all cases, since each spawn imports PyTorch.
        env = gymnasium.make("nifgym:NIFmmWave-v0")
        env.unwrapped.first_reward = first_reward
        return env

    def first_reward(env):
        env.reset(seed=1)
        return env.step(np.zeros(env.action_space.shape))[1]

    envs = make_vec_env(
        every_kind_and_id, 2, 0, vec_env_cls=SubprocVecEnv, vec_env_kwargs={"start_method": "spawn"}
    )
    try:
        rewards = envs.step(nifgym.make_policy("nif", envs).predict(envs.reset())[0])[1]
        expected = nifgym.benchmark("nif", seed=0, episodes=2).policies["nif"].metrics["cost"][:, 0]
        assert_allclose(-rewards, expected)
        for env in (gymnasium.make(env_id, action=kind) for env_id in nifgym.ENV_IDS for kind in KINDS):
            assert envs.env_method("first_reward", env) == [first_reward(env)] * 2
    finally:
        envs.close()


def test_native_vec_env_gives_the_episodes_of_dummy_vec_env(env_id, kind):
    keywords = {"action": kind, **lasting(env_id, 3)}
    dummy = DummyVecEnv([lambda: gymnasium.make(env_id, **keywords)] * 3)
    native = NIFVecEnv(env_id, 3, seed=5, **keywords)
    dummy.seed(5)
    assert same(native.reset(), dict(dummy.reset()))
    for action in varied_actions(batch_space(native.action_space, 3), 7):
        observations, *rest = dummy.step(action)
        assert same(native.step(action), (dict(observations), *rest))
    assert same(vars(native.get_attr("network", 1)[0]), vars(dummy.get_attr("network", 1)[0]))


def test_native_vec_env_trains_under_monitor_and_normalize():
    keys = ["channel_gain", "i_tilde", "rate_required", "rate_achieved", "power"]
    envs = VecNormalize(VecMonitor(NIFVecEnv(num_envs=4, action="compact", periods=5)), norm_obs_keys=keys)
    model = sb3.PPO("MultiInputPolicy", envs, n_steps=10, batch_size=40, seed=0).learn(40)
    assert [episode["l"] for episode in model.ep_info_buffer] == [5] * 8
    assert envs.obs_rms["power"].count > 40


def test_native_vec_env_has_its_attributes_before_a_reset_and_after_an_episode():
    envs, single = NIFVecEnv(num_envs=2, seed=0, periods=1), gymnasium.make("NIFmmWave-v0")
    assert all(map(envs.has_attr, ["network", "last_period", "settings"])) and not envs.has_attr(
        "action_masks"
    )
    envs.reset(), envs.step(np.zeros((2, *envs.action_space.shape)))
    single.reset(seed=1), single.step(np.zeros(envs.action_space.shape))
    assert same(vars(envs.get_attr("last_period")[1]), vars(single.unwrapped.last_period))
