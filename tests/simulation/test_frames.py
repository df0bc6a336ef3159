"""XR's frames against the distributions of TR 38.838, as SciPy has them."""

import gymnasium
import numpy as np
import pytest
from scipy import stats

GAP_MS, PERIOD_MS = 1e3 / 60, 0.125  # Short periods show a frame's time.


@pytest.fixture(scope="module")
def frames():
    """Each user's arrival times in ms, and all sizes in bits."""
    keywords = {"cells": 1, "users_per_cell": 40, "slots": 1, "period_ms": PERIOD_MS, "periods": 8000}
    env = gymnasium.make("NIFmmWave-v0", **keywords, action="power", traffic={"kind": "xr", "rate_bps": 45e6})
    silence, new = (
        env.unwrapped.settings.action_layout.join(power=-1),
        [env.reset(seed=0)[0]["backlog"][:, -1]],
    )
    new += [env.step(silence)[0]["backlog"][:, -1] for _ in range(7999)]
    bits = np.transpose(new) * env.unwrapped.settings.period_bits
    return [PERIOD_MS * (np.flatnonzero(own) + 0.5) for own in bits], bits[bits > 0]


def test_sizes_are_a_cut_gaussian(frames):
    stated = stats.truncnorm(-0.5 / 0.105, 0.5 / 0.105, 750_000, 0.105 * 750_000)
    assert len(frames[1]) == pytest.approx(40 * 60 * 0.99, abs=10)
    assert stats.kstest(frames[1], stated.cdf).pvalue > 0.01


def test_times_are_a_grid_with_a_jitter_that_does_not_add_up(frames):
    off_the_grid = [(times - GAP_MS * np.arange(len(times)))[1:-1] for times in frames[0]]
    jitter = np.concatenate([own - own.mean() for own in off_the_grid])
    stated = stats.truncnorm(-2, 2, 0, 2)
    assert stats.kstest(jitter, stated.cdf).pvalue > 0.01
    assert jitter.std() == pytest.approx(stated.std(), rel=0.04)
    assert max(np.ptp(own) for own in off_the_grid) <= 8 + PERIOD_MS


def test_the_users_are_not_in_step(frames):
    phases = [np.mean(times - GAP_MS * np.arange(len(times))) % GAP_MS for times in frames[0]]
    assert stats.kstest(phases, stats.uniform(0, GAP_MS).cdf).pvalue > 0.01


@pytest.mark.parametrize(("missing_bits", "late_frames"), [(-1, 0), (1, 1)])
def test_a_frame_that_lacks_one_bit_is_wholly_late(missing_bits, late_frames):
    keywords = {"cells": 1, "users_per_cell": 1, "period_ms": 10, "action": "power", "traffic": "xr"}

    def first_frame(**more):
        env = gymnasium.make("NIFmmWave-v0", **keywords | more).unwrapped
        env.reset(seed=0)
        while not env.network.backlog_bits.any():
            env.step(env.settings.action_layout.join(power=-1))
        bits, info = env.network.backlog_bits.sum(), env.step(env.settings.action_layout.join(power=-0.5))[4]
        return bits, env.last_period.rate[0] * 0.01, info["cost_shortfall"]

    bits, carried_bits, _ = first_frame()
    just_so = {"kind": "xr", "rate_bps": 30e6 * (carried_bits + missing_bits) / bits}
    assert first_frame(traffic=just_so)[2] == pytest.approx(10 * late_frames / 0.6)


def test_no_action_changes_what_arrives():
    def arrivals(power):
        env = gymnasium.make("NIFmmWaveXR-v0", cells=3, wrap_around=False, periods=60).unwrapped
        newest = np.arange(15), env.settings.user_traffic.deadline_periods - 1
        env.reset(seed=1)
        return [
            env.step(env.settings.action_layout.join(power=power))[0]["backlog"][newest] for _ in range(59)
        ]

    assert np.any(arrivals(1)) and np.array_equal(arrivals(1), arrivals(-1))
