"""The load of an episode, and what its files' waiting costs."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose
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


def delays_by_a_ledger(periods, settings):
    """Each file's delay in seconds, or inf if it is late, from sending them one by one and slot by slot."""
    queues, delays = [[] for _ in range(settings.users)], []
    period_s, file_bits = settings.period_ms / 1e3, settings.file_size_mbit * 1e6
    for number, period in enumerate(periods):
        for user, queue in enumerate(queues):
            queue += [[number, file_bits] for _ in range(round(period.backlog_bits[user, -1] / file_bits))]
            own = np.flatnonzero(period.schedule[user]) if settings.power_model else range(settings.slots)
            for slot in own:
                room = slot_bits = period.rate[user] * period_s / len(own)
                while queue and queue[0][1] <= room:
                    came, bits = queue.pop(0)
                    room -= bits
                    delays.append((number - came + (slot + 1 - room / slot_bits) / settings.slots) * period_s)
                if queue:
                    queue[0][1] -= room
            while queue and queue[0][0] + settings.deadline_periods == number + 1:
                queue.pop(0), delays.append(np.inf)
    assert not any(queues)
    return np.array(delays)


def sparse(settings, seed, share):
    draws = np.random.default_rng(seed).random((settings.users, settings.slots))
    return settings.action_layout.join(power=np.where(draws < share, 0.8, -1))


@pytest.mark.parametrize(("power_model", "share"), [(None, 0.3), ("3gpp-cat1", 0.3), ("earth", 0.06)])
def test_delay_cost_and_throughput_are_those_of_a_ledger_of_files(power_model, share):
    keywords = {"cells": 2, "action": "power", "file_rate_hz": (20, 30), "file_size_mbit": 6, "periods": 40}
    keywords |= {"delay_weight": 0.3, "power_model": power_model}
    env, periods, costs = nifgym.NIFEnv(**keywords), [], []
    settings = env.settings
    env.reset(seed=0)
    for number in range(40):
        info = env.step(sparse(settings, number, share))[4]
        periods.append(env.last_period), costs.append(info["cost_delay"])
        assert costs[-1] == pytest.approx(0.3 * nifgym.model.delay_amount(periods[-1], settings).mean())
    delays = delays_by_a_ledger(periods, settings)
    assert np.isinf(delays).any() and (np.isinf(delays).mean() > 0.05) == (power_model == "earth")
    counted = np.minimum(delays, 0.16)
    assert_allclose(
        [info["delay_s"], sum(costs)], [counted.mean(), 0.3 * counted.sum() / 0.1 / (16 * 25 * 0.04)]
    )
    if power_model:
        assert info["upt_bps"] == pytest.approx(np.mean(6e6 / delays))
        assert info["p5_upt_bps"] == pytest.approx(np.sort(6e6 / delays)[len(delays) // 20], rel=0.02)

    def loop(env, seed):
        env.reset(seed=seed)
        for number in range(40):
            env.step(sparse(settings, number, share))

    result = nifgym.benchmark(
        {"it": nifgym.Loop(loop)}, settings=keywords, seed=0, episodes=1, reference="it"
    )
    assert result.mean("it", "median_delay_s") == pytest.approx(np.median(counted))


def test_delay_has_no_price_without_queues():
    assert_refused("delay_weight would have no effect", delay_weight=0.1)
