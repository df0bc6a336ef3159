"""`cross_gains=True` shows the gain matrix as it was reported, and changes nothing else."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from support import play, same


def reported_and_true(env_id, **keywords):
    env = gymnasium.make(env_id, cross_gains=True, **keywords).unwrapped
    observation, reported, true = env.reset(seed=3)[0], [], []
    for _ in range(6):
        reported.append(nifgym.to_physical(observation, env.settings)["cross_gain"])
        true.append(env.network.gain)
        observation = env.step(env.action_space.sample())[0]
    return np.array(reported), np.array(true)


def test_a_static_network_shows_its_true_gains():
    assert_allclose(*reported_and_true("NIFmmWaveGains-v0"), rtol=1e-5)
    assert_allclose(*reported_and_true("NIFmmWaveMunich-v0"), rtol=1e-5, atol=1e-20)


@pytest.mark.parametrize("delay", [0, 2])
def test_reports_are_as_late_as_those_of_the_own_gain(delay):
    reported, true = reported_and_true("NIFmmWaveDynamic-v0", feedback_noise_db=0, feedback_delay=delay)
    assert_allclose(reported, true[np.maximum(np.arange(6) - 1 - delay, 0)], rtol=1e-5)


def test_reports_are_noisy():
    error_db = 10 * np.log10(np.divide(*reported_and_true("NIFmmWave-v0", feedback_noise_db=2)))
    assert (error_db.mean(), error_db.std()) == pytest.approx((0, 2), abs=0.05)


def test_the_episode_is_the_same_without_them():
    shown = play(gymnasium.make("NIFmmWaveDynamic-v0", cross_gains=True), seed=1)
    for result in shown:
        del result[0]["cross_gain"]
    assert same(shown, play(gymnasium.make("NIFmmWaveDynamic-v0"), seed=1))
