"""Each kind of change, alone, against its stated law."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model, radio
from support import WORKED, WorkedScenario


def history(seed=0, steps=20, env_id="NIFmmWave-v0", **keywords):
    """The network and the observation before each period, and each period."""
    env = gymnasium.make(env_id, periods=steps, **keywords).unwrapped
    seen, networks, periods = [env.reset(seed=seed)[0]], [env.network], []
    for _ in range(steps):
        seen.append(env.step(np.zeros(env.action_space.shape))[0])
        networks.append(env.network)
        periods.append(env.last_period)
    return networks, [nifgym.to_physical(observation, env.settings) for observation in seen], periods


def offsets(network):
    return (network.user_xy[:, None] - network.bs_xy) @ [1, 1j]


def fading_db(network):
    return -10 * np.log10(network.path_gain) - radio.path_loss_db(abs(offsets(network)), network.los)


def test_users_move_at_their_speed_and_stay_in_their_cell():
    networks, _, _ = history(steps=200, speed_kmh=90, period_ms=200)
    strides = np.linalg.norm(np.diff([network.user_xy for network in networks], axis=0), axis=-1)
    assert np.isclose(strides, 5).mean() > 0.99 and (np.isclose(strides, 5) | (strides == 0)).all()
    for network in networks:
        assert_array_equal(abs(offsets(network)).argmin(axis=1), network.cell)
        assert abs(offsets(network)).min() >= 10 and abs(offsets(network)).min(axis=1).max() <= 100


def test_gains_follow_the_users_but_beams_and_graph_wait_for_the_refresh():
    networks, _, _ = history(speed_kmh=100, period_ms=100, refresh_periods=3)
    assert not np.array_equal(networks[0].adjacency, networks[-1].adjacency)
    for period, network in enumerate(networks):
        fresh = WorkedScenario(vars(networks[period - period % 3])).draw(None, None)
        ratio = (fresh.gain - np.diag(fresh.gain.diagonal())) / fresh.gain.diagonal()[:, None]
        assert_array_equal(network.beam, fresh.beam)
        assert_array_equal(network.adjacency, (ratio > 0.08) | (ratio.T > 0.08))
        lobes = radio.beam_gain(np.angle(offsets(network), deg=True))[:, network.cell, network.beam]
        assert_allclose(network.gain, network.path_gain[:, network.cell] * lobes, 1e-6)
        assert_allclose(fading_db(network), 0, atol=1e-9)


def test_blockage_is_a_markov_chain_on_every_link():
    networks, _, _ = history(steps=400, blockage_rate_hz=1, blockage_duration_ms=250, blockage_loss_db=20)
    loss_db = np.array([fading_db(network) for network in networks])
    blocked = loss_db > 10
    assert_allclose(loss_db, 20 * blocked, atol=1e-9)
    assert blocked.mean() == pytest.approx(1 / (1 + 4), abs=0.01)
    assert blocked[0].mean() == pytest.approx(0.2, abs=0.06)
    assert blocked[:, np.arange(56), networks[0].cell].mean() == pytest.approx(0.2, abs=0.025)
    assert (~blocked[1:][blocked[:-1]]).mean() == pytest.approx(0.8 * (1 - np.exp(-5 * 0.04)), abs=0.008)
    clear = WorkedScenario(vars(networks[0])).draw(None, None)
    assert_allclose(networks[7].gain, clear.gain * 10 ** (-loss_db[7] / 10)[:, clear.cell], 1e-6)


def test_shadowing_has_the_stated_spread_and_correlation():
    networks = [history(seed, 1, shadowing_db=6, shadowing_distance_m=30)[0][0] for seed in range(150)]
    shadow = np.array([fading_db(network) for network in networks]) / 6
    assert shadow.mean() == pytest.approx(0, abs=0.03) and shadow.std() == pytest.approx(1, abs=0.03)
    assert (shadow[..., 0] * shadow[..., 1]).mean() == pytest.approx(0, abs=0.06)
    apart = np.array([np.linalg.norm(n.user_xy[:, None] - n.user_xy, axis=-1) for n in networks])
    product = shadow @ shadow.transpose(0, 2, 1) / 7
    for distance in (10, 30, 90):
        assert product[abs(apart - distance) < 4].mean() == pytest.approx(np.exp(-distance / 30), abs=0.06)


def test_rates_change_and_users_go_idle():
    networks, seen, periods = history(steps=400, rate_change_hz=2, idle_probability=0.3)
    required = np.array([network.rate_required for network in networks])
    assert (required == 0).mean() == pytest.approx(0.3, abs=0.04)
    assert (np.diff(required, axis=0) != 0)[required[:-1] > 0].mean() == pytest.approx(
        1 - np.exp(-0.08), abs=0.008
    )
    assert 125e6 <= required[required > 0].min() < 130e6 and 495e6 < required.max() <= 500e6
    assert_allclose([known["rate_required"] for known in seen], required, 1e-6)
    assert_array_equal([period.rate_required for period in periods], required[:-1])
    assert not any(period.power[period.rate_required == 0].any() for period in periods)


def test_a_scenario_keeps_its_own_rates_between_idle_spells():
    case = WORKED["networks"][0]
    networks, _, _ = history(scenario=WorkedScenario(case), rate_change_hz=20, idle_probability=0.5)
    share = np.array([network.rate_required for network in networks]) / case["rate_required"]
    assert set(share.round(9).ravel()) == {0, 1}


def test_feedback_is_late_by_the_delay():
    _, seen, periods = history(feedback_delay=2, speed_kmh=30)
    for index, known in enumerate(seen[3:]):
        assert_allclose(known["i_tilde"], periods[index].i_tilde, 1e-5)
        assert_allclose(known["channel_gain"], periods[index].channel_gain, 1e-5)
    assert_array_equal(seen[2]["i_tilde"], seen[0]["i_tilde"])


def test_feedback_noise_has_the_stated_spread_and_steers_the_power():
    _, seen, periods = history(steps=60, feedback_noise_db=2)
    for name in ("channel_gain", "i_tilde"):
        error_db = 10 * np.log10(
            [known[name] / getattr(p, name) for known, p in zip(seen[1:], periods, strict=True)]
        )
        assert error_db.mean() == pytest.approx(0, abs=0.15) and error_db.std() == pytest.approx(2, abs=0.1)
    known, period = seen[5], periods[5]
    needed = (
        known["i_tilde"]
        / known["channel_gain"]
        * (2 ** (known["rate_required"] / 250e6 / period.schedule.mean(axis=1)) - 1)
    )
    assert_allclose(period.power.max(axis=1), np.minimum(needed, 10**-0.6), 1e-5)


def test_the_reward_is_what_happened_on_the_true_network():
    env = gymnasium.make("NIFmmWaveDynamic-v0").unwrapped
    env.reset(seed=0)
    for _ in range(10):
        network = env.network
        reward = env.step(np.zeros(env.action_space.shape))[1]
        power, required = env.last_period.power, network.rate_required
        rate = model.transmit(network, power, env.settings).rate
        shortfall = np.maximum(required - rate, 0) / np.maximum(required, 1)
        assert -reward == pytest.approx((power.mean(axis=1) / 10**-0.6 + 10 * shortfall).mean())


def test_a_file_of_paths_takes_all_but_mobility():
    networks, _, _ = history(env_id="NIFmmWaveDynamic-v0", channels="munich", speed_kmh=0)
    assert not np.array_equal(networks[0].gain, networks[-1].gain)
    with pytest.raises(nifgym.InputError, match="speed_kmh"):
        gymnasium.make("NIFmmWaveDynamic-v0", channels="munich")


# From ns-3's three-gpp-propagation-loss-model-test-suite: 5 GHz, at 10, 100, 1,000 and 5,000 m on the ground.
@pytest.mark.parametrize(
    ("name", "los", "expected_db"),
    [
        ("uma", True, [72.9380, 86.2362, 109.7252, 137.6794]),
        ("uma", False, [82.5131, 106.1356, 144.7641, 172.0753]),
        ("umi", True, [69.8591, 88.4122, 119.3114, 147.2696]),
        ("umi", False, [76.7563, 107.9432, 143.1886, 167.8617]),
    ],
)
def test_3gpp_path_loss_matches_ns3(name, los, expected_db):
    settings = nifgym.Settings(path_loss=name, carrier_ghz=5)
    assert_allclose(radio.path_loss_db([10, 100, 1000, 5000], los, settings), expected_db, atol=1e-3)


def test_heights_enter_the_networks():
    keywords = {"path_loss": "umi", "bs_height_m": 6, "user_height_m": 2.5}
    network = history(steps=1, **keywords)[0][0]
    direct_m = np.hypot(abs(offsets(network)), 3.5)
    los_db = 32.4 + 21 * np.log10(direct_m) + 20 * np.log10(28)
    nlos_db = np.maximum(los_db, 22.4 + 35.3 * np.log10(direct_m) + 21.3 * np.log10(28) - 0.3)
    assert_allclose(-10 * np.log10(network.path_gain), np.where(network.los, los_db, nlos_db))
    assert radio.los_probability(72, nifgym.Settings(**keywords)) == pytest.approx(0.25 + 0.75 * np.exp(-2))
