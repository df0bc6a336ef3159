"""Rows without a user count nowhere, and a trace's gaps and clocks are not misread."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym import model, toolkit
from nifgym.multiagent import NIFParallelEnv
from support import assert_refused

WALK = {"time": [0, 60], "id": ["ada"] * 2, "x": [-150, 150], "y": [50, 50]}
ALONE = {"user_trace": WALK, "rate_required_bps": 1e8}


def notes(**keywords):
    return " ".join(nifgym.NIFEnv(**keywords).input_notes)


@pytest.mark.parametrize("load", [{"rate_required_bps": 1e8}, {"file_rate_hz": 20}])
def test_spare_rows_leave_a_lone_user_all_slots(load):
    env = nifgym.NIFEnv(user_trace=WALK, users_per_cell=8, observation="users", **load)
    features, settings, seen = env.reset(seed=0)[0], env.settings, env.dict_observation
    assert features[0, 9] == 1
    sizes = settings.rf_chains, settings.max_power_w, settings.noise_w
    assert_allclose(features, model.user_features(seen, seen["cell"], *sizes), atol=1e-4)


def test_spare_rows_do_not_change_what_the_agent_does():
    few, many = (
        nifgym.benchmark(["pretrained"], settings=ALONE | rows, episodes=3)
        for rows in ({}, {"users_per_cell": 8})
    )
    assert_allclose(few.per_episode("pretrained", "power_w"), many.per_episode("pretrained", "power_w"), 1e-3)


def test_a_station_has_only_the_users_that_are_there():
    env = NIFParallelEnv(rewards="cell", users_per_cell=8, detailed_info=True, **ALONE)
    views, _ = env.reset(seed=0)
    assert sum(view["mask"].sum() for view in views.values()) == 1
    _, rewards, *_, infos = env.step({agent: np.zeros(env.action_space(agent).shape) for agent in env.agents})
    assert sum(rewards.values()) == pytest.approx(-infos["bs_0"]["user_cost"][0])


def test_overload_counts_who_is_there_at_any_time():
    light = gymnasium.make("NIFmmWaveTraffic-v0", user_trace=WALK, handover=True, users_per_cell=8)
    assert toolkit.overloaded_share(light, range(3)) == 0
    late = {"time": [0, 0.01, 1, 4], "id": list("aabb"), "x": [0, 0, 10, 20], "y": [50] * 4}
    heavy = nifgym.NIFEnv(user_trace=late, rate_required_bps=5e10, periods=100)
    assert toolkit.overloaded_share(heavy, range(3)) == 1


def test_empty_periods_do_not_lower_the_percentile():
    visits = {"time": [0, 0.3, 0.7, 0.8], "id": list("aabb"), "x": [0, 1, 10, 11], "y": [50] * 4}
    result = nifgym.benchmark(["nif"], settings=ALONE | {"user_trace": visits}, episodes=3)
    assert result.mean("nif", "p5_rate_bps") >= 0.99e8


def test_a_steady_window_without_users_does_not_count_as_zero(tmp_path):
    visits = {"time": [0, 0.2, 9, 9.2], "id": list("aabb"), "x": [0, 1, 10, 11], "y": [50] * 4}
    result = nifgym.benchmark(["nif"], settings=ALONE | {"user_trace": visits, "periods": 12}, episodes=12)
    assert 0 < np.isnan(result.per_episode("nif", "p5_rate_bps", "steady")).sum() < 12
    assert result.mean("nif", "p5_rate_bps", "steady") >= 0.99e8
    assert result.mean("nif", "jain_index", "steady") == pytest.approx(1)
    idle = nifgym.benchmark(["equal"], settings={"idle_probability": 1, "cells": 1}, episodes=2)
    idle.save(tmp_path / "idle.json"), idle.save(tmp_path / "idle.csv")
    assert np.isnan(idle.mean("nif", "jain_index")) and "n/a" in idle.details()


def test_spare_rows_leave_the_share_of_unmet_users_and_a_sweep_does_not_compare_the_cost():
    swept = nifgym.sweep(
        "nif", {"users_per_cell": [1, 2]}, settings=ALONE | {"rate_required_bps": 1e11}, episodes=2
    )
    few, many = swept.results
    assert few.mean("nif", "unmet") == many.mean("nif", "unmet") == 1
    assert few.mean("nif", "shortfall") == pytest.approx(many.mean("nif", "shortfall"), rel=0.01)
    assert "The cost is not comparable across users_per_cell" in str(swept)


def test_rates_by_row_are_refused():
    pair = {"time": [0, 5, 3, 20], "id": list("aabb"), "x": [0, 10, 100, 110], "y": [60] * 4}
    assert_refused("one number under user_trace", user_trace=pair, rate_required_bps=[1e7, 2e8])


def test_a_web_maps_metres_give_way_to_the_degrees():
    time = np.arange(60)
    trace = {"time": time, "id": [0] * 60, "lat": 60 + time * 1e-4, "lon": [11.5] * 60}
    assert "40.1 km/h" in notes(user_trace=trace | {"x": [1280174] * 60, "y": 8399737 + time * 22.264})


def test_each_user_has_its_own_rate_of_samples():
    time = np.r_[np.arange(0, 60, 0.1), np.arange(60)]
    trace = {"time": time, "id": [0] * 600 + [1] * 60, "x": time, "y": [50] * 660}
    assert nifgym.NIFEnv(user_trace=trace).settings.users == 2
    with pytest.warns(nifgym.InputWarning, match="75% of the users' time"):
        notes(user_trace={"time": [0, 5, 10, 15, 60], "id": [0] * 5, "x": range(5), "y": [0, 9, 18, 27, 36]})


@pytest.mark.filterwarnings("ignore:.*faster than 200 km/h")
def test_a_teleport_is_an_absence():
    x_m = [0, 5, 10, 15, 165, 170, 175]
    env = nifgym.NIFEnv(user_trace={"time": range(7), "id": [0] * 7, "x": x_m, "y": [50] * 7}, periods=150)
    env.reset(seed=0)
    while env.network.trace_time_s < 3.5:
        env.step(np.zeros(env.action_space.shape))
    assert not env.network.present[0]


@pytest.mark.parametrize(
    ("message", "columns"),
    [
        ("several dates", {"time": [0, 60], "date": ["2024-01-01", "2024-01-02"]}),
        ("passes midnight", {"time": ["23:59:30", "00:00:30"]}),
        ("is not seconds", {"time": ["08:00:01:00", "08:00:31:00"]}),
    ],
)
def test_doubtful_clocks_are_refused(message, columns):
    assert_refused(message, user_trace=WALK | columns)
