"""The closed-loop policy and the oracle."""

import itertools

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
from support import assert_nif


def settled(env, policy, seed, periods=12):
    observation, _ = env.reset(seed=seed)
    for _ in range(periods):
        observation = env.step(policy.predict(observation)[0])[0]
    return observation


def test_each_reference_beats_the_one_below():
    result = nifgym.benchmark("closed-loop", episodes=200, seed=0)
    assert result.change("closed-loop", "power_w", "steady").high < -0.1
    assert result.difference("closed-loop", "unmet", "steady").high < 0
    result = nifgym.benchmark(["closed-loop", "oracle"], episodes=20, seed=0)
    assert result.difference("oracle", "cost", against="closed-loop").high < 0
    assert result.policies["oracle"].action == "power" and "oracle*" in str(result)
    assert [name for name, record in result.policies.items() if record.privileged] == ["oracle"]


def test_closed_loop_keeps_its_schedule_and_steers_to_the_rate():
    env = gymnasium.make("NIFmmWave-v0", spectral_efficiency=(1, 2))
    policy = nifgym.make_policy("closed-loop", env)
    before = settled(env, policy, 0)
    after = env.step(policy.predict(before)[0])[0]
    assert_array_equal(after["schedule"], before["schedule"])
    assert after["rate_achieved"] / after["rate_required"] == pytest.approx(np.ones(56), abs=0.01)


def test_closed_loop_plans_again_when_the_network_changes():
    env = gymnasium.make("NIFmmWave-v0")
    policy = nifgym.make_policy("closed-loop", env)
    stale = settled(env, policy, 0)["schedule"]
    observation = env.reset(seed=1)[0] | {"schedule": stale}
    observation["rate_required"][5] = 0
    asked = policy.predict(observation)[0][112:].reshape(56, 16) > -0.9
    assert_nif(asked, observation["graph"], env.unwrapped.settings.user_cell, [4] * 7)
    assert np.flatnonzero(~asked.any(axis=1)).tolist() == [5]


@pytest.mark.parametrize("seed", range(4))
def test_oracle_is_as_good_as_brute_force_on_a_tiny_network(seed):
    keywords = {"cells": 1, "users_per_cell": 3, "rf_chains": 2, "slots": 3, "spectral_efficiency": (1, 3)}
    env = gymnasium.make("NIFmmWave-v0", action="power", **keywords)
    observation, _ = env.reset(seed=seed)
    network, settings = env.unwrapped.network, env.unwrapped.settings
    best = np.inf
    for columns in itertools.combinations_with_replacement(
        [c for c in np.ndindex(2, 2, 2) if sum(c) <= 2], 3
    ):
        schedule, level = np.transpose(columns), np.full(3, 1e-3)
        for _ in range(60):
            rate = nifgym.model.transmit(network, level[:, None] * schedule, settings).rate
            level = np.minimum(level * (network.rate_required / (rate + 1)), settings.max_power_w)
        shortfall = np.maximum(0, 1 - rate / network.rate_required)
        best = min(best, np.mean(level * schedule.mean(axis=1) / settings.max_power_w + 10 * shortfall))
    assert -env.step(nifgym.make_policy("oracle", env).predict(observation)[0])[1] <= 1.02 * best


def test_oracle_reads_each_network_of_a_vector_environment():
    envs = gymnasium.make_vec("NIFmmWaveZF-v0", 2, action="power", cells=2)
    rewards = envs.step(nifgym.make_policy("oracle", envs).predict(envs.reset(seed=0)[0])[0])[1]
    result = nifgym.benchmark("oracle", "NIFmmWaveZF-v0", settings={"cells": 2}, episodes=2, seed=0)
    assert_array_equal(-rewards, result.policies["oracle"].metrics["cost"][:, 0])
    with pytest.raises(nifgym.InputError, match="needs action='power'"):
        nifgym.make_policy("oracle", gymnasium.make("NIFmmWave-v0"))
