"""The physics, against the worked cases and closed forms."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model, radio
from support import ROOT, WORKED, WorkedScenario, worked_env

cases = pytest.mark.parametrize("case", WORKED["networks"], ids=lambda case: case["name"])


def test_worked_beam_gains():
    assert_allclose(radio.beam_gain(WORKED["beam_gain"]["azimuth_deg"]), WORKED["beam_gain"]["gain"], 1e-9)


@cases
def test_worked_network(case):
    env = worked_env(case)
    known = nifgym.to_physical(env.reset(seed=0)[0], env.unwrapped.settings)
    network = env.unwrapped.network
    assert_array_equal(network.beam, case["beam"])
    assert_allclose(network.gain.diagonal(), case["alpha"], 1e-9)
    assert sorted(map(sorted, network.graph.edges)) == case["edges"]
    assert_allclose(known["channel_gain"], case["alpha"], 1e-6)
    assert_allclose(known["i_tilde"], case["initial_i_tilde"], 1e-6)
    assert_allclose(known["rate_required"], case["rate_required"], 1e-6)


@cases
def test_worked_period(case):
    env = worked_env(case, action="power")
    env.reset(seed=0)
    env.step(nifgym.power_action(env.unwrapped.settings, case["power"]))
    period = env.unwrapped.last_period
    assert_allclose(period.power, case["power"], 1e-6)
    assert_allclose(period.rate, case["rate"], 1e-6)
    assert_allclose(period.i_tilde, case["i_tilde"], 1e-6)


def test_drawn_networks_follow_the_worked_formulas():
    env = gymnasium.make("NIFmmWave-v0", users_per_cell=[8, 1, 5, 7, 2, 8, 4])
    for seed in range(5):
        env.reset(seed=seed)
        network = env.unwrapped.network
        expected = WorkedScenario(vars(network)).draw(None, None)
        assert_allclose(network.bs_xy, WORKED["networks"][0]["bs_xy"], atol=1e-9)
        assert_array_equal(network.beam, expected.beam)
        assert_allclose(network.gain, expected.gain, 1e-6)


def test_stations_tile_the_plane():
    env = gymnasium.make("NIFmmWave-v0", cells=37, users_per_cell=4)
    env.reset(seed=0)
    network = env.unwrapped.network
    spacing = np.linalg.norm(network.bs_xy[:, None] - network.bs_xy, axis=-1)
    assert_allclose(np.sort(spacing, axis=1)[:19, 1:7], 100 * np.sqrt(3))
    distance = np.linalg.norm(network.user_xy[:, None] - network.bs_xy, axis=-1)
    assert_array_equal(distance.argmin(axis=1), network.cell)


def test_draws_have_the_stated_distributions():
    env = gymnasium.make("NIFmmWave-v0")
    networks = [env.reset(seed=seed) and env.unwrapped.network for seed in range(400)]
    distance = np.array([np.linalg.norm(n.user_xy[:, None] - n.bs_xy, axis=-1) for n in networks])
    los, serving = np.array([n.los for n in networks]), networks[0].cell[:, None] == np.arange(7)
    own, other = distance[:, serving], distance[:, ~serving]
    assert own.min() >= 10 and los[:, serving].all()
    area = 1.5 * np.sqrt(3) * 100**2 - np.pi * 10**2
    assert (own < 50).mean() == pytest.approx(np.pi * (50**2 - 10**2) / area, abs=0.01)
    expected = 18 / other + np.exp(-other / 63) * (1 - 18 / other)
    assert los[:, ~serving].mean() == pytest.approx(expected.mean(), abs=0.003)
    efficiency = np.array([n.rate_required for n in networks]) / (250e6 * 4 / 8)
    assert_allclose(np.quantile(efficiency, [0, 0.25, 0.5, 1]), [1, 1.75, 2.5, 4], atol=0.03)


def test_printed_los_formula_is_certain_up_to_48_m():
    probability = radio.los_probability([47, 49, 200], nifgym.Settings(los_model="printed"))
    assert_allclose(probability, [1, 18 / 49 + np.exp(-31 / 63), 0.09 + np.exp(-182 / 63)])


@cases
def test_the_model_gives_the_worked_cases(case):
    settings = nifgym.Settings(users_per_cell=np.bincount(case["cell"]))
    network = WorkedScenario(case).draw(settings, None)
    assert np.argwhere(np.triu(model.interference_graph(network.gain, 0.08))).tolist() == case["edges"]
    assert_allclose(model.first_i_tilde_w(network.path_gain, settings), case["initial_i_tilde"], 1e-9)
    period = model.transmit(network, case["power"], settings)
    assert_allclose(period.rate, case["rate"], 1e-9)
    assert_allclose(period.i_tilde, case["i_tilde"], 1e-9)
    shortfall = np.maximum(0, 1 - np.divide(case["rate"], case["rate_required"]))
    assert_allclose(
        model.user_cost(period, settings), np.mean(case["power"], 1) / 10**-0.6 + 10 * shortfall, 1e-7
    )

    needs = np.divide(case["rate_required"], 250e6), np.divide(case["initial_i_tilde"], case["alpha"])
    least = np.array(case["least_slots"])
    assert (model.power_needed_w(*needs, least / 16) <= 10**-0.6).all()
    assert (model.power_needed_w(*needs, (least - 0.999) / 16) > 10**-0.6).all()


def test_zero_forcing_cancels_a_cells_own_leakage():
    rng = np.random.default_rng(0)
    channel, cell = rng.normal(size=(5, 5)) + 1j * rng.normal(size=(5, 5)), np.array([0, 0, 0, 1, 1])
    gain = model.zero_forcing_gain(channel, cell, np.array([True, True, False, True, False]))
    assert_allclose([gain[0, 1], gain[1, 0], *gain[:, 2], *gain[:, 4]], 0, atol=1e-20)
    own = channel[:2, :2]
    assert_allclose(gain.diagonal()[:2], 1 / np.linalg.inv(own @ own.conj().T).diagonal().real)
    assert_allclose(gain[:, 3], abs(channel[:, 3]) ** 2)
    assert np.isfinite(model.zero_forcing_gain(np.ones((5, 5), complex), cell, np.ones(5, bool))).all()


def test_transmit_refuses_what_no_station_could_send():
    env = gymnasium.make("NIFmmWave-v0", cells=1, slots=2).unwrapped
    env.reset(seed=0)
    for power_w, message in [
        (np.full((8, 2), 0.1), "serves 8 users in slot 0, but has 4 RF chains"),
        (np.eye(8, 2), r"power_w is 1 at index \[0, 0\]"),
        (-np.eye(8, 2), "power_w is -1"),
        (np.zeros((2, 8)), "shape"),
    ]:
        with pytest.raises(nifgym.InputError, match=message):
            model.transmit(env.network, power_w, env.settings)
    with pytest.raises(nifgym.InputError, match="cells are not those"):
        model.transmit(env.network, np.zeros((56, 16)), nifgym.Settings())


def test_paper_matrices_hold_the_schedule():
    env = gymnasium.make("NIFmmWave-v0", users_per_cell=[3, 6, 2], rf_chains=[2, 4, 3])
    env.reset(seed=0)
    env.step(np.zeros(env.action_space.shape))
    period, first = env.unwrapped.last_period, np.array([0, 3, 9])
    assert period.S.shape == period.P.shape == (3, 4, 16)
    rebuilt = np.zeros((11, 16))
    for cell, chain, slot in np.argwhere(period.S):
        rebuilt[first[cell] + period.S[cell, chain, slot] - 1, slot] += period.P[cell, chain, slot]
    assert_array_equal(rebuilt, period.power)


def test_phases_are_uniform():
    env = gymnasium.make("NIFmmWaveZF-v0")
    env.reset(seed=2)
    assert abs(np.exp(1j * env.unwrapped.network.phase).mean()) < 0.06


def test_a_singular_channel_gives_finite_beams_with_next_to_no_gain():
    env = gymnasium.make("NIFmmWaveZF-v0", cells=1, users_per_cell=3, action="power").unwrapped
    env.reset(seed=0)
    env._simulator.state.channels.store_gain(0, np.full((3, 3), 1e-9))
    env._simulator.state.phase[:] = 1
    env.step(np.ones(48))
    assert np.isfinite(env.last_period.i_tilde).all() and (env.last_period.rate < 1).all()


def test_zero_forcing_survives_a_channel_of_zeros():
    class Dead(WorkedScenario):
        def draw(self, settings, rng):
            return replace(super().draw(settings, rng), gain=np.zeros((56, 56)))

    env = gymnasium.make("NIFmmWaveZF-v0", scenario=Dead(WORKED["networks"][0]))
    env.reset(seed=0)
    for _ in range(2):
        observation, reward, _, _, info = env.step(np.zeros(env.action_space.shape))
        assert observation in env.observation_space and np.isfinite(reward) and info["unmet"] == 1


def test_munich_gains_are_sums_over_paths_to_covered_users():
    table = np.unique(np.loadtxt(ROOT / "nifgym/_data/munich_paths.csv", delimiter=",", skiprows=1), axis=0)
    user, station = table[:, 1].astype(int), table[:, 0].astype(int)
    gain, xy = np.zeros((600, 7, 32)), np.full((600, 2), np.nan)
    np.add.at(gain, (user, station), 10 ** (table[:, 6:7] / 10) * radio.beam_gain(table[:, 7]))
    xy[user] = table[:, 4:6]

    env = gymnasium.make("NIFmmWaveMunich-v0")
    met = [set() for _ in range(7)]
    for seed in range(150):
        env.reset(seed=seed)
        network = env.unwrapped.network
        ids = (network.user_xy[:, None] == xy).all(axis=-1).argmax(axis=1)
        assert len(set(ids)) == 56
        assert_allclose(network.gain, gain[ids][:, network.cell, network.beam], 1e-9)
        assert_allclose(network.gain.diagonal(), gain[ids].max(axis=(1, 2)), 1e-9)
        for cell, index in zip(network.cell, ids, strict=True):
            met[cell].add(index)
    assert [len(users) for users in met] == [100, 40, 49, 31, 20, 13, 64]
