"""Queues keep their bits, follow queueing theory, and charge for every bit that they lose."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nifgym
from nifgym import model
from support import assert_refused, varied_actions

TRAFFIC = "NIFmmWaveTraffic-v0"


@pytest.mark.parametrize("deadline", [1, 4, 7])
def test_bits_are_conserved_and_each_step_is_the_models(deadline):
    env = gymnasium.make(TRAFFIC, deadline_periods=deadline, periods=25, detailed_info=True).unwrapped
    settings, (observation, _) = env.settings, env.reset(seed=0)
    arrived = sent = lost = 0
    for action in varied_actions(env.action_space, settings.periods):
        before = env.network.backlog_bits
        seen = nifgym.to_physical(observation, settings)
        assert_allclose(seen["backlog"], before, 1e-6)
        assert_allclose(seen["rate_required"], model.pace_bps(before, settings), 1e-6)
        observation, _, _, _, info = env.step(action)
        unsent = model.unsent_bits(before, env.last_period.rate, settings)
        assert_allclose(env.network.backlog_bits[:, :-1], unsent[:, 1:], atol=1)
        assert_allclose(info["user_shortfall"] * settings.offered_rate_bps * 0.04, unsent[:, 0], atol=1)
        arrived, lost = arrived + before[:, -1].sum(), lost + unsent[:, 0].sum()
        sent += info["throughput_bps"] * 0.04
        assert info["energy_efficiency"] * info["power_w"] == pytest.approx(info["throughput_bps"])
    assert not env.network.backlog_bits.any()  # No bit escapes the cost by outlasting the episode.
    assert sent + lost == pytest.approx(arrived) and info["loss"] == pytest.approx(lost / arrived)
    assert 0.05 < info["loss"] < 0.95


def test_arrivals_are_poisson():
    envs = gymnasium.make_vec("NIFmmWave-v0", 200, file_rate_hz=50, file_size_mbit=4)
    files = np.rint(nifgym.to_physical(envs.reset(seed=0)[0], envs.settings)["backlog"][..., -1] / 4e6)
    expected = np.append(stats.poisson(2).pmf(range(7)), stats.poisson(2).sf(6)) * files.size
    assert stats.chisquare(np.bincount(files.astype(int).clip(0, 7).ravel()), expected).pvalue > 1e-3


def one_file_a_period(load, deadline, periods):
    """The last `info` of 64 lone users, whose links at P_max carry exactly one file in each period."""
    link = {"bs_positions": [[0, 0]], "user_positions": [[12, 0]], "rate_model": "nr", "action": "power"}
    files = {"file_size_mbit": 74.063, "file_rate_hz": load / 0.04, "deadline_periods": deadline}
    envs = gymnasium.make_vec("NIFmmWave-v0", 64, periods=periods, **link, **files)
    envs.reset(seed=0)
    return [envs.step(np.ones((64, 16), np.float32))[4] for _ in range(periods)][-1]


@pytest.mark.parametrize("load", [0.3, 0.7])
def test_the_delay_is_that_of_the_slotted_md1_queue(load):
    info = one_file_a_period(load, deadline=40, periods=3000)
    assert info["delay_s"].mean() / 0.04 == pytest.approx(1 + load / (2 * (1 - load)), rel=0.02)
    assert info["loss"].max() == 0
    if load == 0.3:  # In that queue, 82% of the files leave within one period and 97% within two.
        assert_allclose(info["p95_delay_s"].mean(), 0.08, 0.03)


def test_with_no_time_to_wait_all_but_one_file_a_period_is_lost():
    info = one_file_a_period(0.7, deadline=1, periods=1000)
    assert info["loss"].mean() == pytest.approx(1 - (1 - np.exp(-0.7)) / 0.7, rel=0.02)


def test_dropping_users_does_not_pay():
    silent = {"silent": lambda observation: np.full(56 * 16, -1.0)}
    result = nifgym.benchmark(silent, TRAFFIC, episodes=10)
    assert result.mean("silent", "loss") == 1 and result.mean("silent", "delay_s") == pytest.approx(0.16)
    assert result.mean("silent", "cost") == pytest.approx(10 * 57 / 60, rel=0.03)
    assert "lost (%)" in str(result) and "Jain" not in str(result)


def test_a_margin_sends_ahead():
    swept = nifgym.sweep("nif", {"margin_db": [-3, 0, 6]}, TRAFFIC, episodes=3)
    for metric in ("delay_s", "loss"):
        assert (np.diff([result.mean("nif", metric) for result in swept.results]) < 0).all()


def test_what_queues_replace_is_refused():
    assert_refused("the queues set the rates", TRAFFIC, rate_required_bps=1e8)
    assert_refused("the queues set the rates", "NIFmmWaveDynamic-v0", file_rate_hz=5)
    assert_refused("file_rate_hz is 0", deadline_periods=2)
    assert_refused("less than deadline_periods", TRAFFIC, periods=3)
    with pytest.raises(nifgym.InputError, match="needs queues"):
        nifgym.benchmark("nif", episodes=1).mean("nif", "loss")
