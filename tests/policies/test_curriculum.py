"""A model that moves to another environment is played as it was last trained, or refused."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from support import run_cli

sb3 = pytest.importorskip("stable_baselines3")

from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize  # noqa: E402

from nifgym_agents import NIFVecEnv, PerUserVecEnv  # noqa: E402

DYNAMIC, SMALL = "NIFmmWaveDynamic-v0", {"cells": 2, "periods": 4}
OPTIONS = {
    "PPO": {"n_steps": 8, "batch_size": 16},
    "SAC": {"buffer_size": 500, "learning_starts": 0, "batch_size": 16, "policy_kwargs": {"net_arch": [8]}},
    "DQN": {"buffer_size": 500, "learning_starts": 0},
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def trained(name, envs, steps=256):
    return getattr(sb3, name)("MlpPolicy", envs, seed=0, learning_rate=0.01, **OPTIONS[name]).learn(steps)


def true_cost(model, envs, prepare=lambda rows: rows):
    """From the training environment itself, on the seeds 0 and 1."""
    envs.seed(0)
    rows, rewards = envs.reset(), []
    for _ in range(SMALL["periods"]):
        rows, reward, *_ = envs.step(model.predict(prepare(rows), deterministic=True)[0])
        rewards.append(reward)
    return -np.mean(rewards)


def cost(policy, **options):
    result = nifgym.benchmark({"it": policy}, DYNAMIC, settings=SMALL, episodes=2, seed=0, **options)
    return result.mean("it", "cost")


def stages(name):
    levels = 5 if name == "DQN" else None
    return (
        PerUserVecEnv("NIFmmWave-v0", 2, "nif", levels, **SMALL),
        PerUserVecEnv(DYNAMIC, 2, "closed-loop", levels, **SMALL),
    )


def scaling_rewards(envs):
    return VecNormalize(envs, norm_obs=False)


@pytest.mark.pairwise
@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("wrap", [lambda envs: envs, scaling_rewards], ids=["plain", "rewards"])
@pytest.mark.parametrize("way", ["load", "set_env"])
def test_a_curriculum_gets_its_true_score(name, wrap, way, capsys):
    first, second = stages(name)
    model = trained(name, wrap(first))
    if way == "load":
        model.save("first.zip")
        model = type(model).load("first.zip", env=wrap(second))
    else:
        model.set_env(wrap(second))
    model.learn(256, reset_num_timesteps=way == "load").save("model.zip")

    expected = true_cost(model, second)
    forms = [
        model,
        second.policy(model),
        "model.zip",
        "model.zip,vecnormalize=none",
        type(model).load("model.zip"),
    ]
    assert_allclose([cost(form) for form in forms], expected, 1e-4)
    options = ["--env", DYNAMIC, "--set", "cells=2", "--set", "periods=4", "--episodes", 2, "--seed", 0]
    assert run_cli(capsys, "benchmark", "model.zip", *options, "--json", "r.json")[0] == 0
    assert nifgym.BenchmarkResult.load("r.json").mean("model.zip", "cost") == pytest.approx(expected, 1e-4)
    with pytest.raises(nifgym.InputError, match="last trained with base='closed-loop', not 'nif'"):
        cost(first.policy(model))


@pytest.mark.parametrize("name", OPTIONS)
def test_an_environment_that_it_has_not_trained_on_changes_nothing(name):
    first, second = stages(name)
    model = trained(name, first)
    model.set_env(second)
    expected = cost(model.learn(256))
    model.save("model.zip")
    moved = type(model).load("model.zip", env=first)
    moved.save("moved.zip")
    assert [cost(moved), cost("moved.zip")] == [expected] * 2


def test_a_file_without_a_stamp_can_be_told():
    first, second = stages("PPO")
    model = trained("PPO", first)
    model.set_env(second)
    model.learn(256)
    model._last_obs, model._last_episode_starts = (
        np.array(a.tolist()) for a in (model._last_obs, model._last_episode_starts)
    )
    model.save("model.zip")
    loaded = sb3.PPO.load("model.zip")
    with pytest.raises(nifgym.InputError, match=r"model.action_space = envs.action_space"):
        cost(second.policy(loaded))
    loaded.action_space = second.action_space
    loaded.save("model.zip")
    assert cost("model.zip") == pytest.approx(true_cost(model, second), 1e-4)


@pytest.mark.parametrize("kinds", [("compact", "adjust"), ("adjust", "compact")])
def test_a_whole_network_model_plays_the_kind_that_it_last_learned(kinds):
    keywords = SMALL | {"observation": "users"}

    def dummy(kind):
        return DummyVecEnv([lambda: gymnasium.make(DYNAMIC, action=kind, **keywords)] * 2)

    for make in (dummy, lambda kind: NIFVecEnv(DYNAMIC, 2, action=kind, **keywords)):
        model = trained("PPO", make(kinds[0]), 16)
        model.set_env(make(kinds[1]))
        model.learn(16).save("model.zip")
        expected = true_cost(model, make(kinds[1]))
        assert cost(model, jobs=2 if make is dummy else 1) == pytest.approx(expected, 1e-4)
    assert cost("model.zip") == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize("name", OPTIONS)
def test_statistics_that_loading_has_hidden_are_asked_for(name):
    envs = stages(name)[1]
    normalised = VecNormalize(envs)
    model = trained(name, normalised)
    model.save("model.zip"), normalised.save("statistics.pkl")
    load = type(model).load
    with pytest.raises(nifgym.InputError, match=r"erased the evidence.*VecNormalize.load"):
        cost(load("model.zip", env=envs))
    with pytest.raises(nifgym.InputError, match="has seen 0 observations"):
        cost(load("model.zip", env=VecNormalize(envs)))
    used = VecNormalize(envs)
    used.reset()
    with pytest.warns(UserWarning, match="has seen 32 observations"):
        cost(load("model.zip", env=used))
    told = load("model.zip", env=VecNormalize.load("statistics.pkl", envs))
    assert cost(told) == pytest.approx(true_cost(model, envs, normalised.normalize_obs), 1e-4)
