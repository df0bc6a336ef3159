"""`UserByUser`: one user's margin a step, paid by what it saves the whole network."""

import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model
from nifgym.wrappers import PerUser, UserByUser
from support import fitted

SMALL = {"cells": 3, "users_per_cell": 5, "periods": 4}


def made(env_id="NIFmmWave-v0", **keywords):
    return gymnasium.make(env_id, **fitted(env_id, SMALL) | keywords)


def true_cost(network, power_w, schedule, settings):
    return model.user_cost(model.transmit(network, power_w, settings, schedule=schedule), settings).mean()


def assert_rewards_are_true_savings(inner, base="nif"):
    """Each choice's, by the readable model, and so each period's."""
    env, rng, core = UserByUser(inner, base), np.random.default_rng(0), inner.unwrapped
    policy, settings = nifgym.make_policy(base, inner), core.settings
    row, _ = env.reset(seed=1)
    for _ in range(3):
        network, seen = core.network, core.dict_observation
        schedule, power_w = model.decode_action(policy.predict(seen)[0], seen, settings)
        rewards, costs = [], [true_cost(network, power_w, schedule, settings)]
        for _ in range(settings.users):
            assert row in env.observation_space
            row, reward, _, _, info = env.step(rng.integers(7))
            rewards.append(reward)
        played = core.last_period
        assert_array_equal(played.schedule, schedule)
        for user in range(settings.users):
            power_w[user] = played.power[user]
            costs.append(true_cost(network, power_w, schedule, settings))
        assert_allclose(np.divide(rewards, env.reward_scale), -np.diff(costs), atol=2e-6)
        assert sum(rewards) / env.reward_scale == pytest.approx(costs[0] - info["user_cost"].mean(), abs=2e-6)
    assert np.any(rewards)


def test_a_periods_rewards_add_up_to_the_true_saving(env_id):
    assert_rewards_are_true_savings(made(env_id, detailed_info=True))


@pytest.mark.parametrize(
    ("keywords", "base"),
    [
        ({"action": "compact", "margin_db": -1, "slots": 40}, "nif"),
        ({"action": "adjust", "shortfall_weight": 3, "observation": "flat"}, "equal"),
        ({"action": "power", "rf_chains": 2}, "equal"),  # It asks for more chains than there are.
    ],
)
def test_so_they_do_under_every_action_kind(keywords, base):
    assert_rewards_are_true_savings(made(detailed_info=True, **keywords), base)


def test_it_shows_and_does_what_a_row_of_per_user_does():
    env, rows = UserByUser(made("NIFmmWaveDynamic-v0")), PerUser("NIFmmWaveDynamic-v0", levels=7, **SMALL)
    assert_allclose(env.margins_db, np.linspace(-6, 6, 7))
    (row, _), (expected, _), ends = env.reset(seed=0), rows.reset(seed=0), []
    for levels in np.random.default_rng(0).integers(7, size=(4, 15)):
        for user, level in enumerate(levels):
            assert_array_equal(row[:-7], expected[user])
            row, _, _, truncated, info = env.step(level)
            ends.append(truncated)
        expected, *_, infos = rows.step(levels)
        assert info["power_w"] == infos["power_w"][0]
    assert ends == [False] * 59 + [True]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize(
    ("base", "keywords"),
    [
        ("nif", {}),
        ("nif,margin_db=2", {}),
        ("nif", {"margin_db": -2}),
        ("nif,margin_db=2", {"action": "power"}),
    ],
)
def test_a_margins_outlook_says_whether_it_meets_the_rate_where_nothing_else_changes(base, keywords):
    env, agreed = UserByUser(made(detailed_info=True, periods=9, **keywords), base, margin_range_db=3), []
    env.reset(seed=0)
    rows = [env.step(3)[0] for _ in range(8 * 15)][-1:]
    for level in (levels := np.arange(15) % 2 * 6):
        row, *_, info = env.step(level)
        rows.append(row)
    for row, level, shortfall in zip(rows, levels, info["user_shortfall"], strict=False):
        agreed.append((row[-7:][level] > 0) == (shortfall < 1e-6))
    assert all(agreed) and 0 < np.count_nonzero(info["user_shortfall"] > 1e-6) < 15


def test_gains_that_the_stations_do_not_know_change_the_reward_and_no_row():
    def first_period(scale):
        env = UserByUser(made())
        env.reset(seed=0)
        env.unwrapped._simulator.state.channels.cross_gain[:] *= scale
        env._open_period(is_first=True)
        rows, rewards, *_ = zip(*(env.step(0) for _ in range(14)), strict=True)
        return np.array(rows).tolist(), rewards

    (rows, rewards), (same_rows, other_rewards) = first_period(1), first_period(3)
    assert rows == same_rows and rewards != other_rewards


@pytest.mark.filterwarnings("error", "ignore:.*different from the unwrapped", "ignore:.*is out of date")
def test_it_passes_the_checker_and_a_copy_goes_on_alike(env_id):
    env = UserByUser(made(env_id))
    check_env(env, skip_render_check=True, skip_close_check=True)
    env.reset(seed=0), env.step(0)
    copied = pickle.loads(pickle.dumps(env))
    assert [copied.step(5)[1] for _ in range(20)] == [env.step(5)[1] for _ in range(20)]


@pytest.mark.parametrize("action", [7, -1, 1.5, None, np.zeros(2), "1"])
def test_a_wrong_action_is_refused_and_changes_nothing(action):
    env, twin = UserByUser(made()), UserByUser(made())
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(nifgym.InputError, match="whole number from 0 to 6"):
        env.step(action)
    assert env.step(np.array([2]))[1] == twin.step(2)[1]


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda: UserByUser("NIFmmWave-v0"), "takes one nifgym environment"),
        (lambda: UserByUser(gymnasium.make_vec("NIFmmWave-v0", 2)), "takes one nifgym environment"),
        (lambda: UserByUser(gymnasium.wrappers.FlattenObservation(made())), "Put other wrappers around it"),
        (lambda: UserByUser(made(), levels=1), "levels=1"),
        (lambda: UserByUser(made(reward=lambda period: 0.0)), "reward would have no effect"),
    ],
)
def test_what_it_cannot_wrap_is_refused(wrap, message):
    with pytest.raises(nifgym.InputError, match=message):
        wrap()


def test_its_spec_makes_it_again_with_its_time_limit():
    env = gymnasium.make(UserByUser(made(max_episode_steps=2)).spec)
    env.reset(seed=0)
    assert [env.step(3)[3] for _ in range(30)] == [False] * 29 + [True]


def test_whole_trials_pay_what_the_quick_ones_do_and_leave_no_trace():
    quick, whole = (UserByUser(made("NIFmmWaveTraffic-v0")) for _ in range(2))
    whole._plays_whole_trials = True
    quick.reset(seed=0), whole.reset(seed=0)
    for level in np.random.default_rng(0).integers(7, size=45):
        (row, reward, *_), (other_row, other_reward, *_) = quick.step(level), whole.step(level)
        assert_array_equal(row, other_row)
        assert reward == pytest.approx(other_reward, abs=1e-6)
