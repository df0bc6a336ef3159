"""The objectives of full buffers."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym

FULL_BUFFER, SMALL = "NIFmmWaveFullBuffer-v0", {"cells": 3, "wrap_around": False, "periods": 30}


def episode(env, silent_user=None):
    """The rewards, the rates (T, M) and the last observation under random powers."""
    rng, layout, rewards, rates, ended = (
        np.random.default_rng(0),
        env.unwrapped.settings.action_layout,
        [],
        [],
        0,
    )
    env.reset(seed=0)
    while not ended:
        power = rng.uniform(-1.5, 1, layout.shapes["power"])
        power[np.arange(len(power)) == silent_user] = -1
        observation, reward, _, ended, _ = env.step(layout.join(power=power))
        rewards.append(reward)
        played = env.unwrapped.last_period
        rates.append(played.rate)
        assert reward == pytest.approx(
            -nifgym.model.user_cost(played, env.unwrapped.settings).mean(), abs=1e-9
        )
    return rewards, np.array(rates), observation


@pytest.mark.parametrize("limit", [None, 7])
def test_an_episodes_rewards_add_up_to_the_mean_logarithm_of_its_mean_rates(limit):
    env = gymnasium.make(FULL_BUFFER, **SMALL, max_episode_steps=limit)
    for _ in range(2):  # The second episode must not see the first.
        rewards, rates, last = episode(env)
        assert sum(rewards) == pytest.approx(np.log(rates.mean(axis=0) / 1e6).mean(), abs=1e-9)
        assert_allclose(last["rate_mean"] * 100e6, rates.mean(axis=0), rtol=1e-6)
        assert_allclose(last["progress"], len(rewards) / 30, rtol=1e-6)
    assert nifgym.model.utility(rates.mean(axis=0), env.unwrapped.settings).mean() == pytest.approx(
        sum(rewards)
    )


def test_a_user_that_gets_nothing_counts_with_one_kilobit_a_second():
    rewards, rates, _ = episode(gymnasium.make(FULL_BUFFER, **SMALL), silent_user=0)
    assert sum(rewards) == pytest.approx(np.log([1e-3, *rates.mean(axis=0)[1:] / 1e6]).mean())


def test_the_sum_rate_pays_each_periods_mean_efficiency():
    rewards, rates, _ = episode(gymnasium.make(FULL_BUFFER, **SMALL, objective="sum-rate"))
    assert_allclose(rewards, rates.mean(axis=1) / 100e6)


def test_the_objective_alone_fills_the_buffers_on_another_id():
    settings = gymnasium.make("NIFmmWaveUrban-v0", objective="fairness").unwrapped.settings
    assert set(settings.user_traffic.kind) == {"full-buffer"} and settings.prices["power"] == 0


def test_detailed_info_has_each_users_mean_rate_and_its_share_of_the_slots():
    env, rates, shares = gymnasium.make(FULL_BUFFER, **SMALL, detailed_info=True), [], []
    env.reset(seed=0), env.action_space.seed(0)
    for _ in range(4):
        info, period = env.step(env.action_space.sample())[4], env.unwrapped.last_period
        rates.append(period.rate), shares.append(period.schedule.mean(axis=1))
        assert_allclose(info["user_slot_share"], shares[-1])
        assert_allclose(info["user_mean_slot_share"], np.mean(shares, axis=0))
        assert_allclose(info["user_mean_rate_bps"], np.mean(rates, axis=0))
