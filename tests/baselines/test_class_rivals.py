"""The rivals for full buffers and for deadlines, against textbook results and brute force."""

import itertools

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import nifgym
from support import assert_nif

XR, FULL_BUFFER, SMALL = "NIFmmWaveXR-v0", "NIFmmWaveFullBuffer-v0", {"cells": 3, "wrap_around": False}
ONE_CHAIN = {"cells": 1, "users_per_cell": 3, "rf_chains": 1, "action": "power"}


def periods_of(name, env, seed=0, **options):
    policy, (observation, _) = nifgym.make_policy(name, env, **options), env.reset(seed=seed)
    for _ in range(env.unwrapped.settings.periods):
        network = env.unwrapped.network
        observation = env.step(policy.predict(observation)[0])[0]
        yield network, env.unwrapped.last_period


@pytest.mark.parametrize(
    ("name", "options", "reached"), [("pf", {"discount": 0.999}, 0.999), ("wmmse", {"margin_db": 0}, 0.99)]
)
def test_fairness_shares_one_chain_by_the_weights(name, options, reached):
    """The sum of w log(share x rate) is largest where each share is in proportion to w."""
    traffic = [{"kind": "full-buffer", "share": 0.3, "weight": 2}, "full-buffer"]
    env = gymnasium.make("NIFmmWave-v0", **ONE_CHAIN, traffic=traffic, objective="fairness", cross_gains=True)
    shares = np.mean([period.schedule for _, period in periods_of(name, env, **options)], axis=(0, 2))
    weight = env.unwrapped.settings.user_traffic.weight / 4
    assert np.prod((shares / weight) ** weight) > reached  # The weighted geometric mean, over the best one.


@pytest.mark.parametrize("name", ["max-rate", "wmmse"])
def test_the_sum_rate_of_one_chain_is_that_of_the_best_link(name):
    env = gymnasium.make("NIFmmWave-v0", **ONE_CHAIN, objective="sum-rate", cross_gains=True, eta=0)
    *_, (network, period) = periods_of(name, env, margin_db=0)
    settings = env.unwrapped.settings
    best_bps = 250e6 * np.log2(1 + network.gain.diagonal().max() * settings.max_power_w / settings.noise_w)
    assert period.rate.sum() == pytest.approx(best_bps, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "env_id"), [("pf", FULL_BUFFER), ("max-rate", FULL_BUFFER), ("edf", XR), ("m-lwdf", XR)]
)
def test_a_rival_keeps_to_the_graph(name, env_id):
    for network, period in periods_of(name, gymnasium.make(env_id, **SMALL, periods=50)):
        assert_nif(period.schedule, network.adjacency, network.cell, period.rf_chains)


def test_pf_without_the_graph_fills_every_chain_that_has_a_user():
    for network, period in periods_of("pf", gymnasium.make(FULL_BUFFER, **SMALL, periods=5), graph=False):
        assert_array_equal(period.schedule.sum(axis=0), np.minimum(np.bincount(network.cell), 2).sum())
    with pytest.raises(nifgym.InputError, match="graph=False needs action='power'"):
        nifgym.make_policy("pf", gymnasium.make("NIFmmWave-v0"), graph=False)


def one_slot_choices(name, backlogs, **options):
    """Who gets the only slot, among users with equal links and these queues."""
    env = gymnasium.make("NIFmmWave-v0", **ONE_CHAIN, slots=1, period_ms=2, traffic="xr")
    observation, _ = env.reset(seed=0)
    observation |= {key: observation[key][[0, 0, 0]] for key in ("channel_gain", "i_tilde")}
    observation |= {"backlog": np.float32(backlogs), "rate_required": np.float32(backlogs).sum(axis=1)}
    action = nifgym.make_policy(name, env, **options).predict(observation)[0]
    return np.flatnonzero(action > -1).tolist()


@pytest.mark.parametrize("name", ["edf", "m-lwdf"])
def test_the_oldest_frame_goes_first_unless_it_is_hopeless(name):
    for columns in itertools.permutations([0, 2, 4]):
        assert one_slot_choices(name, np.eye(5)[list(columns)], give_up=1) == [columns.index(0)]
    too_large = np.eye(5)[[0, 2, 4]] * [[50], [1], [1]]
    assert [one_slot_choices(name, too_large, give_up=factor) for factor in (1, 1000)] == [[1], [0]]


def test_edf_is_on_time_on_one_chain_where_round_robin_is_not():
    settings = ONE_CHAIN | {"period_ms": 2, "periods": 200, "eta": 0}
    traffic = [{"kind": "xr", "share": 0.3, "rate_bps": 3e8}, {"kind": "full-buffer"}]
    settings |= {"traffic": traffic, "objective": "fairness"}
    result = nifgym.benchmark(["edf", "round-robin"], settings=settings, episodes=4)
    assert result.mean("edf", "xr.late_frames") == 0 < result.mean("round-robin", "xr.late_frames")
    assert result.mean("edf", "full-buffer.p5_rate_bps") > 1e8  # They share what is left.


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("oracle", {}, "Full buffers"),
        ("wmmse", {"traffic": [{"kind": "rate", "share": 0.5}, "full-buffer"]}, "not for both"),
    ],
)
def test_a_search_refuses_traffic_that_it_cannot_plan_for(name, keywords, message):
    with pytest.raises(nifgym.InputError, match=message):
        nifgym.make_policy(name, gymnasium.make("NIFmmWaveGains-v0", objective="fairness", **keywords))
