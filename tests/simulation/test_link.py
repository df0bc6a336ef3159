"""The MCS link, against a simulation of single blocks and against Sionna's outer loop."""

import csv
import dataclasses
import math

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import fast, model
from support import ROOT, assert_refused, fitted

with open(ROOT / "nifgym/_data/nr_mcs.csv") as file:
    TABLE = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
ONE_LINK = {"cells": 1, "users_per_cell": 1, "rf_chains": 1, "slots": 1, "action": "power", "eta": 0}


def single_blocks(sinr_db, mcs, attempts, rng, count=200_000):
    """Each block needs an SINR of its own, and is sent until its copies add up to that.

    Return the bit/s/Hz, the share of first attempts that fail, and the share of blocks that are lost.
    """
    row = TABLE[mcs]
    needed_db = rng.normal(row["sinr_50_db"], row["sigma_db"], count)
    copies = np.ceil(10 ** ((needed_db - sinr_db) / 10))
    is_lost = copies > attempts
    return (
        row["efficiency"] * np.sum(~is_lost) / np.minimum(copies, attempts).sum(),
        np.mean(copies > 1),
        is_lost.mean(),
    )


class SetSNR(nifgym.Effect):
    """Gives a lone user the SNR `snr_db[period]` at P_max."""

    def __init__(self, snr_db):
        self.snr_db = snr_db

    def start(self, network, settings, rng):
        self.clear_db = 10 * math.log10(network.gain.item() * settings.max_power_w / settings.noise_w)

    def link_loss_db(self, network, period, rng):
        return self.clear_db - self.snr_db[min(period, len(self.snr_db) - 1)]


def one_link(snr_db, offset=None, **keywords):
    """The bit/s/Hz, block errors and residual errors of each period at P_max."""
    keywords |= {
        "rate_model": "mcs",
        "effects": [SetSNR(snr_db)],
        "periods": len(snr_db),
        "max_power_dbm": 60,
    }
    env, figures = nifgym.NIFEnv(**ONE_LINK, **keywords), []
    action = env.settings.action_layout.join(power=1, **{} if offset is None else {"link_offset": offset})
    env.reset(seed=0)
    for _ in snr_db:
        seen, *_, info = env.step(action)
        figures.append([seen["rate_achieved"].item(), info["block_errors"], info["residual_errors"]])
    return np.transpose(figures)


@pytest.mark.parametrize("attempts", [1, 2, 4])
@pytest.mark.parametrize(("mcs", "below_db"), [(0, 0), (5, -0.1), (12, 2), (12, 3.05), (20, 4.7), (27, 6)])
def test_a_slot_carries_what_its_single_blocks_would(attempts, mcs, below_db):
    row = TABLE[mcs]
    reported_db, true_db = row["sinr_50_db"] + 1.29 * row["sigma_db"], row["sinr_50_db"] - below_db
    expected = single_blocks(true_db, mcs, attempts, np.random.default_rng(0))
    played = one_link([reported_db, true_db], harq_attempts=attempts, outer_loop="off")[:, 1]
    assert played[0] == pytest.approx(expected[0], rel=0.01, abs=1e-4)
    assert_allclose(played[1:], expected[1:], atol=0.005)
    assert model.expected_efficiency(10 ** (true_db / 10), mcs, attempts) == pytest.approx(
        played[0], abs=1e-6
    )


def test_the_mcs_is_the_highest_that_fails_a_tenth_at_most():
    sinr = 10 ** np.random.default_rng(0).uniform(-1, 3, 1000)
    passes = model.block_error_rate(sinr[:, None], np.arange(28)) <= 0.1
    assert_array_equal(model.chosen_mcs(sinr), np.maximum(passes.sum(axis=1) - 1, 0))


@pytest.mark.parametrize(
    ("mean_db", "deviation_db", "correlation", "sionna"),
    [
        (5, 0, 0, 1.519),
        (10, 0, 0, 2.482),
        (15, 0, 0, 3.769),
        (20, 0, 0, 5.098),
        (12, 4, 0.9, 2.442),
        (12, 4, 0, 1.511),
    ],
)
def test_the_outer_loop_settles_at_a_tenth_and_near_sionnas_rate(mean_db, deviation_db, correlation, sionna):
    """Sionna 2.2's figures are for one attempt, and a report that is one step old."""
    swings = np.random.default_rng(0).normal(size=4000 if deviation_db else 1000)
    for step in range(1, len(swings)):
        swings[step] = correlation * swings[step - 1] + math.sqrt(1 - correlation**2) * swings[step]
    rate, errors, _ = one_link(mean_db + deviation_db * swings, harq_attempts=1)[:, 200:].mean(axis=1)
    assert errors == pytest.approx(0.1, abs=0.005) and rate == pytest.approx(sionna, rel=0.1)


def test_the_agents_offset_lowers_the_mcs():
    for offset in (-0.05, 0, 0.3):
        mcs = model.chosen_mcs(10 ** ((15 - offset * model.OFFSET_RANGE_DB) / 10))
        rate = one_link([15, 15], offset, outer_loop="agent")[0]
        assert_allclose(rate, model.expected_efficiency(10**1.5, mcs, 4), 1e-6)


@pytest.mark.parametrize("outer_loop", ["classic", "off", "agent"])
def test_a_step_is_the_models_and_chooses_by_the_observation_alone(env_id, kind, outer_loop):
    keywords = {"cells": 3, "action": kind, "rate_model": "mcs", "outer_loop": outer_loop, "harq_attempts": 3}
    env = gymnasium.make(env_id, **fitted(env_id, keywords)).unwrapped
    settings, (seen, _) = env.settings, env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(3):
        action, known = env.action_space.sample(), nifgym.to_physical(seen, settings)
        chosen = settings.action_layout.split(action).get("link_offset", 0)
        assumed = known["channel_gain"] / known["i_tilde"] / known.get("link_offset", 1)
        assert_allclose(env.network.assumed_sinr_per_w, assumed, 1e-5)
        network = dataclasses.replace(
            env.network, assumed_sinr_per_w=env.network.assumed_sinr_per_w / 10.0**chosen
        )
        schedule, power_w = model.decode_action(action, seen, settings)
        seen, played = env.step(action)[0], env.last_period
        assert_array_equal(played.schedule, schedule)
        assert_allclose(played.power, power_w, 1e-4)
        for transmit in (model.transmit, fast.transmit):
            assert_allclose(
                played.rate, transmit(network, played.power, settings, schedule=schedule).rate, 1e-6, 1
            )
        if outer_loop == "classic":
            before_db = 10 * np.log10(known["link_offset"])
            moved_db = np.where(
                played.power.any(axis=1), model.next_offset_db(before_db, seen["block_errors"]), before_db
            )
            assert_allclose(10 * seen["link_offset"], moved_db, atol=1e-5)


@pytest.mark.parametrize("attempts", [1, 4])
@pytest.mark.parametrize("kind", ["compact", "power"])
def test_the_papers_power_is_the_least_whose_mcs_carries_the_rate(attempts, kind):
    for efficiency in np.linspace(0.1, 6.6, 14):
        keywords = {"rate_model": "mcs", "harq_attempts": attempts, "rate_required_bps": 250e6 * efficiency}
        env = nifgym.NIFEnv(**ONE_LINK | {"action": kind}, **keywords, max_power_dbm=30)
        info = env.step(nifgym.make_policy("nif", env).predict(env.reset(seed=1)[0])[0])[4]
        snr = env.last_period.power.item() * env.network.gain.item() / env.settings.noise_w
        mcs, carried = model.chosen_mcs(snr), 0.9 if attempts == 1 else 1 / 1.1
        assert info["shortfall"] == 0 and 0.08 < info["block_errors"] <= 0.1
        assert mcs == 0 or carried * TABLE[mcs - 1]["efficiency"] < efficiency


def test_bits_that_harq_loses_stay_in_the_queue():
    keywords = {"rate_model": "mcs", "file_rate_hz": 200, "harq_attempts": 1, "max_power_dbm": 60}
    env = nifgym.NIFEnv(**ONE_LINK, **keywords, effects=[SetSNR([20, 0])])
    env.reset(seed=0)
    before = env.step(np.ones(1))[0]["backlog"]
    seen, *_, info = env.step(np.ones(1))
    assert info["residual_errors"] == 1 and info["throughput_bps"] == 0 and before.any()
    assert_array_equal(seen["backlog"][0, :-1], before[0, 1:])


def test_the_tables_show_the_errors_of_the_periods_that_sent_a_block():
    keywords = ONE_LINK | {"rate_model": "mcs", "idle_probability": 0.5, "rate_change_hz": 10, "periods": 40}
    result = nifgym.benchmark("nif", settings=keywords, episodes=3)
    assert result.mean("nif", "block_errors") == pytest.approx(0.1, abs=0.005)
    assert "block errors (%)" in str(result) and "lost after HARQ (%)" in str(result)


def test_its_keywords_need_it():
    assert_refused("harq_attempts would have no effect", harq_attempts=2)
    assert_refused("outer_loop would have no effect", outer_loop="agent", rate_model="nr")
    assert_refused("harq_attempts=0", harq_attempts=0, rate_model="mcs")
