"""The load of an episode, and what its files' waiting costs."""

import gymnasium
import numpy as np
from scipy import stats

import nifgym
from support import assert_refused


def test_each_episode_draws_its_load_from_the_range_and_shows_it():
    envs = gymnasium.make_vec("NIFmmWave-v0", 300, cells=1, file_rate_hz=(10, 50), periods=43)
    settings, seen = envs.settings, envs.reset(seed=0)[0]
    rate_hz = seen["rate_offered"][:, 0] * settings.bandwidth_mhz / settings.file_size_mbit
    assert stats.kstest(rate_hz, stats.uniform(10, 40).cdf).pvalue > 0.01
    files = 0
    for _ in range(40):
        files += seen["backlog"][..., -1].sum(axis=1) * settings.period_bits / 20e6
        seen = envs.step(np.zeros(envs.action_space.shape))[0]
    expected = rate_hz * 0.04 * 40 * 8
    assert stats.kstest((files - expected) / np.sqrt(expected), "norm").pvalue > 0.01
    assert settings.offered_rate_bps == 30 * 20e6


def test_a_range_must_be_one():
    assert nifgym.Settings(file_rate_hz=[3, 3]).file_rate_hz == 3
    for wrong in [(5, 2), (1, 2, 3), (-1, 2), (), "often", (1, np.nan), True]:
        assert_refused("file_rate_hz", file_rate_hz=wrong)
