"""Rows that command their user's handover."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import nifgym
from nifgym.wrappers import PerUser

STEERING, SMALL = "NIFmmWaveSteering-v0", {"users_per_cell": 3, "periods": 12}
RULE = "load-aware,hysteresis_db=-3,served_db=0"


@pytest.mark.parametrize("base", ["nif", RULE])
def test_four_levels_are_the_four_commands_and_the_second_is_the_base(base):
    rows = PerUser(STEERING, 1, base, 4, margin_range_db=0, action="power", **SMALL)
    env = gymnasium.make(STEERING, **SMALL).unwrapped
    name, *options = base.split(",")
    policy = nifgym.make_policy(name, env, **{key: float(db) for key, db in (o.split("=") for o in options)})
    assert rows.single_action_space == gymnasium.spaces.Discrete(4)
    rows.reset(seed=0)
    observation, _ = env.reset(seed=0)
    for choices in np.random.default_rng(0).integers(4, size=(12, 63)):
        action = policy.predict(observation)[0]
        commands = env.settings.action_layout.split(action)["handover"]
        commands[...] = np.choose(choices, [-1, commands, 0.5, 1])
        observation, reward, *_ = env.step(action)
        info = rows.step(choices)[-1]
        assert_array_equal(rows.native.networks[0].cell, observation["cell"])
        assert info["user_cost"].mean() == pytest.approx(-reward)


def test_a_row_pays_what_its_slots_would_save_the_other_users_of_its_cell():
    rows = PerUser(STEERING, 1, "closed-loop,tuned=true", **SMALL)
    settings, short = rows.settings, 0
    rows.reset(seed=0)
    for _ in range(4):
        _, rewards, _, _, info = rows.step(np.zeros((63, 2)))
        period, expected = rows.native.last_periods[0], np.zeros(63)
        share, efficiency = period.schedule.mean(axis=1), period.rate / settings.bandwidth_hz
        for user in np.flatnonzero(share):
            others = [
                each for each in np.flatnonzero(share * (period.cell == period.cell[user])) if each != user
            ]
            for other in others:
                held, sent_w = share[other], period.power[other].max()
                more = min(held + share[user] * held / share[others].sum(), 1)
                floor_w = sent_w / (2 ** (efficiency[other] / held) - 1)
                lower_w = brentq(lambda w: more * np.log2(1 + w / floor_w) - efficiency[other], 0, 2 * sent_w)  # noqa: B023
                missed = 1 - period.rate[other] * np.array([1, more / held]) / period.rate_required[other]
                saves = (
                    (held * sent_w - more * lower_w) / settings.max_power_w,
                    -10 * np.diff(missed.clip(0)).item(),
                )
                expected[user] += max(saves)
                short += saves[1] > saves[0]
        assert_allclose(info["user_crowding"], expected, 1e-5, 1e-9)
        assert_allclose(rewards, -info["user_cost"] - expected, 1e-5, 1e-9)
    assert short and expected.any()


def test_starving_a_user_of_the_same_cell_is_dear():
    sizes = {"cells": 2, "users_per_cell": 2, "rf_chains": 1, "spectral_efficiency": 0.5, "action": "power"}
    rows = PerUser("NIFmmWave-v0", 1, "equal", 4, margin_range_db=0, handover=True, steering=True, **sizes)
    rows.reset(seed=0)
    info = rows.step(np.zeros(4, int))[-1]
    assert_allclose(info["user_shortfall"], [0, 1, 0, 1])
    assert_allclose(info["user_crowding"], [10, 0, 10, 0])


def test_too_few_levels_for_the_commands_are_refused():
    with pytest.raises(nifgym.InputError, match="four commands"):
        PerUser(STEERING, levels=3)


def test_only_rows_that_steer_can_do_without_a_margin():
    with pytest.raises(nifgym.InputError, match="margin_range_db"):
        PerUser("NIFmmWaveHandover-v0", margin_range_db=0)


def test_rows_that_steer_are_refused_without_steering():
    policy = PerUser(STEERING, 1, "nif", 4, margin_range_db=0, **SMALL).policy(
        lambda rows: np.zeros(len(rows))
    )
    with pytest.raises(nifgym.InputError, match="steering=True"):
        nifgym.benchmark({"it": policy}, "NIFmmWaveHandover-v0", settings=SMALL, episodes=1)
