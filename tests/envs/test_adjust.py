"""`action="adjust"` keeps a schedule and moves single slots."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym.wrappers import PerUser
from support import assert_nif, varied_actions

ONE_CHAIN = {"bs_positions": [[0, 0]], "user_positions": [[20, 0], [0, 30]], "rf_chains": 1}


def started(env_id="NIFmmWave-v0", action="adjust", **keywords):
    env = gymnasium.make(env_id, action=action, **keywords).unwrapped
    env.reset(seed=2)
    env.step(np.zeros(env.action_space.shape))
    return env


def test_the_zero_action_is_equals_and_then_repeats():
    env = started(margin_db=1)
    first = started(action="compact", margin_db=1).last_period.power
    for _ in range(3):
        assert_array_equal(env.last_period.power, first)
        env.step(np.zeros(112))


def test_the_zero_action_mends_only_what_a_new_graph_broke():
    env, mended = started("NIFmmWaveDynamic-v0"), 0
    for _ in range(19):
        before, adjacency = env.last_period, env.network.adjacency
        env.step(np.zeros(112))
        assert_nif(env.last_period.schedule, adjacency, before.cell, before.rf_chains)
        broken = ((adjacency @ before.schedule) & before.schedule).any()
        sent = before.power.any(axis=1)  # A user that wakes up has no power to repeat.
        assert broken or np.array_equal(env.last_period.power[sent], before.power[sent])
        assert broken or np.array_equal(env.last_period.schedule, before.schedule)
        assert (env.last_period.schedule == before.schedule).mean() > 0.9
        mended += broken
    assert mended


def test_no_action_breaks_a_constraint(env_id):
    env = started(env_id)
    for action in varied_actions(env.action_space, 10):
        adjacency = env.network.adjacency
        env.step(action)
        assert_nif(env.last_period.schedule, adjacency, env.last_period.cell, env.settings.rf_chains)
        assert env.last_period.power.max() <= env.settings.max_power_w


@pytest.mark.parametrize(
    ("more_slots", "held"),
    [([1, -1], [9, 7]), ([1, 0], [8, 8]), ([2, 0], [9, 7]), ([0, -3], [8, 5]), ([8, -8], [16, 0])],
)
def test_slots_move_as_wished_and_the_rates_stay(more_slots, held):
    env = started(spectral_efficiency=2, eta=0, **ONE_CHAIN)
    before = env.last_period
    env.step(nifgym.adjust_action(env.settings, more_slots))
    after = env.last_period
    assert after.schedule.sum(axis=1).tolist() == held
    assert (after.schedule != before.schedule).sum() == abs(np.array(held) - 8).sum()
    assert_allclose(after.rate, before.rate * np.sign(held))


def test_decibels_add_up():
    env = started(**ONE_CHAIN)
    before = env.last_period.power
    for _ in range(2):
        env.step(nifgym.adjust_action(env.settings, [0, 0], [-1.5, 0]))
    assert_allclose(env.last_period.power, before * [[10**-0.3], [1]], 1e-6)


def test_closed_loop_can_say_its_moves_with_it():
    class Adjusting(nifgym.make_policy("closed-loop", gymnasium.make("NIFmmWave-v0")).__class__):
        action_kind = "adjust"

    result = nifgym.benchmark({"adjusting": Adjusting}, episodes=20)
    assert result.policies["adjusting"].action == "adjust" and result.change("adjusting", "cost").high < -0.1


def test_rows_move_their_own_slots():
    rows = PerUser("NIFmmWave-v0", 1, "equal", action="adjust", demand_range=1, **ONE_CHAIN)
    rows.reset(seed=2)
    for entries in ([[0, 0], [0, 0]], [[0, 1], [0, -1]], [[0, 1], [0, -1]], [[0, 0], [0, 0]]):
        rows.step(entries)
    assert rows.native.last_periods[0].schedule.sum(axis=1).tolist() == [10, 6]


@pytest.mark.parametrize(
    ("trained", "given"), [("adjust", "full"), ("adjust", "compact"), ("compact", "adjust")]
)
def test_a_saved_model_plays_the_kind_that_it_learned(trained, given, tmp_path):
    ppo = pytest.importorskip("stable_baselines3").PPO
    ppo("MultiInputPolicy", gymnasium.make("NIFmmWave-v0", cells=1, action=trained)).save(tmp_path / "m.zip")
    result = nifgym.benchmark({"m": tmp_path / "m.zip"}, settings={"cells": 1, "action": given}, episodes=1)
    assert result.policies["m"].action == trained
