"""Deep sleep, against a ledger that goes slot by slot."""

import math

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model
from support import assert_refused, fitted

# Deep, light and micro sleep and full load; then the time and the extra energy of deep and of light sleep.
FIGURES = {
    "3gpp-cat1": (1, 25, 38, 152, 50, 1000, 6, 90),
    "3gpp-cat2": (1, 2.1, 3, 17.6, 1e4, 17000, 640, 1088),
}


class Ledger:
    """One cell's energy by the clock, in milliseconds. It shares no code with the package."""

    def __init__(self, category, period_ms):
        self.figures, self.period_ms = FIGURES[category], period_ms
        self.now, self.asleep_since, self.awake_at = 0, None, math.inf

    def period(self, told_to_sleep, chain_shares, power_shares):
        deep, light, micro, full, deep_ms, deep_extra, light_ms, light_extra = self.figures
        energy, idle_ms, slot_ms = 0, 0, self.period_ms / len(chain_shares)
        if self.now >= self.awake_at:
            self.asleep_since, self.awake_at = None, math.inf
        if told_to_sleep and self.asleep_since is None:
            self.asleep_since, energy = self.now, deep_extra
        if not told_to_sleep and self.asleep_since is not None:
            self.awake_at = min(self.awake_at, max(self.now + deep_ms / 2, self.asleep_since + deep_ms))
        self.now += self.period_ms
        if self.asleep_since is not None:
            assert not any(chain_shares)
            return (energy + deep * self.period_ms) / (full * self.period_ms)
        for chains, power in [*zip(chain_shares, power_shares, strict=True), (None, None)]:
            if chains == 0:
                idle_ms += slot_ms
                continue
            energy += min(micro * idle_ms, light * idle_ms + light_extra if idle_ms >= light_ms else math.inf)
            idle_ms = 0
            if chains:
                energy += slot_ms * (micro + (full - micro) * (0.4 * chains + 0.6 * power))
        return energy / (full * self.period_ms)


def random_action(settings, rng, sleep):
    power = np.where(
        rng.random((settings.users, 16)) < rng.random() ** 2, rng.random((settings.users, 16)), -1
    )
    return settings.action_layout.join(power=power, sleep=sleep)


@pytest.mark.parametrize(
    ("category", "period_ms"),
    [*(("3gpp-cat1", ms) for ms in (4, 10, 25, 40, 100)), *(("3gpp-cat2", ms) for ms in (700, 2500, 6000))],
)
def test_the_energy_is_the_ledgers_under_random_commands(category, period_ms):
    keywords = {"users_per_cell": [2, 4, 3], "rf_chains": [1, 3, 2], "action": "power", "periods": 120}
    env = nifgym.NIFEnv(**keywords, sleep=True, objective="energy", power_model=category, period_ms=period_ms)
    settings, rng = env.settings, np.random.default_rng(0)
    ledgers, told, slept = [Ledger(category, period_ms) for _ in range(3)], [], []
    env.reset(seed=0)
    for _ in range(settings.periods):
        commands = rng.uniform(-1, [0.1, 0.5, 4]) * (rng.random(3) < 0.9)
        seen, reward, _, _, info = env.step(random_action(settings, rng, commands))
        played = env.last_period
        for cell, (ledger, chains) in enumerate(zip(ledgers, settings.rf_chains, strict=True)):
            own = played.cell == cell
            shares = (
                played.schedule[own].sum(0) / chains,
                played.power[own].sum(0) / chains / settings.max_power_w,
            )
            assert info["cell_drawn"][cell] == pytest.approx(ledger.period(commands[cell] > 0, *shares))
            goes_on = ledger.asleep_since is not None and ledger.now < ledger.awake_at
            assert seen["asleep"][cell] == goes_on
            assert 1e3 * seen["slept_s"][cell] == pytest.approx(
                ledger.now - ledger.asleep_since if goes_on else 0
            )
            to_go_ms = ledger.awake_at - ledger.now if goes_on and ledger.awake_at < math.inf else 0
            assert 1e3 * seen["waking_s"][cell] == pytest.approx(math.ceil(to_go_ms / period_ms) * period_ms)
        assert_allclose(model.drawn(played, settings), info["cell_drawn"])
        assert -reward == pytest.approx(info["drawn"] + 10 * info["shortfall"])
        assert info["share_asleep"] == pytest.approx(np.mean(played.slept > 0))
        assert info["utilization"] == pytest.approx(played.schedule.sum() / (6 * 16))
        told.append(commands > 0), slept.append(played.slept)
    assert_array_equal(
        [model.slept_periods(own, settings) for own in np.transpose(told)], np.transpose(slept)
    )
    assert (np.equal(slept, 1).sum(axis=0) > 1).all()


def test_a_sleep_in_the_last_period_pays_in_full_and_the_next_episode_starts_awake():
    env = nifgym.NIFEnv(cells=1, sleep=True, period_ms=10, periods=5)
    env.reset(seed=0)
    for period in range(5):
        info = env.step(env.settings.action_layout.join(sleep=period == 4))[4]
    assert info["drawn"] == pytest.approx((1000 + 10) / 1520)
    assert not env.reset()[0]["asleep"].any()


def test_the_zero_block_plays_as_without_sleep_and_a_sleeping_cell_blocks_nobody(env_id, kind):
    keywords = fitted(env_id, {"cells": 3, "action": kind})
    plain, env = (gymnasium.make(env_id, **keywords | {"sleep": sleep}).unwrapped for sleep in (False, True))
    plain.reset(seed=0), env.reset(seed=0), plain.action_space.seed(0)
    blocks = plain.settings.action_layout.split(plain.action_space.sample())
    rewards = [each.step(each.settings.action_layout.join(**blocks))[1] for each in (plain, env)]
    assert rewards[0] == rewards[1]
    action = env.settings.action_layout.join(**blocks, sleep=[0, 1, 0])
    schedule, _ = model.decode_action(action, env.dict_observation, env.settings)
    env.step(action)
    assert_array_equal(env.last_period.schedule, schedule)
    assert not schedule[env.last_period.cell == 1].any() and schedule.any()


def test_a_sleeping_cell_neither_gives_up_nor_takes_a_user_and_nobody_walks_otherwise():
    keywords = {"cells": 3, "wrap_around": False, "speed_kmh": 200, "time_to_trigger_ms": 40, "periods": 60}
    env, awake = (gymnasium.make("NIFmmWaveHandover-v0", **keywords, sleep=True).unwrapped for _ in range(2))
    env.reset(seed=0), awake.reset(seed=0)
    rng, cells, gains, slept = np.random.default_rng(0), [env.network.cell], [], []
    for _ in range(60):
        gains.append(env.network.cell_gain)
        env.step(env.settings.action_layout.join(sleep=rng.uniform(-1, 0.3, 3)))
        awake.step(env.settings.action_layout.join())
        cells.append(env.network.cell), slept.append(env.last_period.slept)
        moved = cells[-1] != cells[-2]
        assert not slept[-1][cells[-1][moved]].any() and not slept[-1][cells[-2][moved]].any()
        assert_array_equal(env.network.user_xy, awake.network.user_xy)
    assert np.diff(cells, axis=0).any()
    assert_array_equal(model.serving_cells(np.array(gains), cells[0], env.settings, np.array(slept)), cells)


def test_a_sleep_that_cannot_be_is_refused():
    assert_refused(
        "No episode could hold a deep sleep: it lasts 10000 ms", sleep=True, power_model="3gpp-cat2"
    )
    for own in ("earth", lambda chains, power: 1 + power):
        assert_refused("needs a power_model with deep sleep", sleep=True, power_model=own)
