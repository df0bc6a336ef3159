"""Rates within NR's range of spectral efficiencies."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym

ALONE = {"bs_positions": [[0, 0]], "user_positions": [[12, 0]], "rate_model": "nr", "noise_figure_db": 14}


@pytest.mark.parametrize("precoding", ["none", "zf"])
@pytest.mark.parametrize(("shannon", "carried"), [(0.23, 0), (0.24, 0.24), (3, 3), (7.4, 7.4), (9, 7.4063)])
def test_a_slot_carries_nothing_below_the_table_and_no_more_above(shannon, carried, precoding):
    env = gymnasium.make("NIFmmWave-v0", action="power", precoding=precoding, **ALONE).unwrapped
    env.reset(seed=0)
    power_w = (2**shannon - 1) * env.settings.noise_w / env.network.gain[0, 0]
    env.step(nifgym.power_action(env.settings, np.full((1, 16), power_w)))
    assert_allclose(env.last_period.rate / 250e6, carried, 1e-5)


@pytest.mark.parametrize("kind", ["full", "power"])
def test_a_small_rate_gets_the_power_of_the_lowest_modulation(kind):
    env = gymnasium.make("NIFmmWave-v0", action=kind, rate_required_bps=1e6, **ALONE)
    observation, _ = env.reset(seed=0)
    info = env.step(nifgym.make_policy("nif", env).predict(observation)[0])[4]
    assert info["unmet"] == 0 and env.unwrapped.last_period.rate[0] >= 0.2344 * 250e6


@pytest.mark.parametrize("kind", ["full", "power"])
def test_rounding_does_not_decide_a_power_that_is_planned_for_the_floor(kind):
    lone = {"cells": 1, "users_per_cell": 1, "spectral_efficiency": 0.02, "eta": 0, "rate_model": "nr"}
    envs = gymnasium.make_vec("NIFmmWave-v0", 100, action=kind, max_power_dbm=0, **lone)
    observations = envs.step(nifgym.make_policy("nif", envs).predict(envs.reset(seed=0)[0])[0])[0]
    assert_allclose(observations["rate_achieved"], 0.2344, 1e-4)
