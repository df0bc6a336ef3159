"""`burst`: sending at once, and its three rules for sleep."""

import gymnasium
import numpy as np
import pytest

import nifgym

ENERGY, SMALL = "NIFmmWaveEnergy-v0", {"cells": 3, "wrap_around": False}


def periods_of(env, **options):
    policy, (seen, _) = nifgym.make_policy("burst", env, **options), env.reset(seed=0)
    for _ in range(env.unwrapped.settings.periods):
        before, action = seen, policy.predict(seen)[0]
        seen, *_, info = env.step(action)
        yield before, env.unwrapped.settings.action_layout.split(action), env.unwrapped.last_period, info


def test_a_lone_user_gets_its_bits_in_the_first_slots_for_the_least_energy():
    env = gymnasium.make(
        "NIFmmWave-v0", cells=1, users_per_cell=1, rf_chains=1, action="power", rate_required_bps=4e8
    )
    *_, (_, _, period, _) = periods_of(env, slot_price=0.1, rush=0, margin_db=0)
    settings, held = env.unwrapped.settings, period.schedule.sum()
    snr = env.unwrapped.network.gain.item() * settings.max_power_w / settings.noise_w
    power = {slots: (2 ** (1.6 * 16 / slots) - 1) / snr for slots in range(1, 17)}
    assert held == min((slots for slots in power if power[slots] <= 1), key=lambda n: n * (0.1 + power[n]))
    assert (
        1 < held < 16 and period.schedule[0, :held].all() and period.rate.item() == pytest.approx(4e8, 1e-4)
    )


@pytest.mark.parametrize("rule", ["never", "cycle", "threshold"])
def test_it_keeps_to_the_graph_and_its_sleep_makes_no_file_late(rule):
    env = gymnasium.make(ENERGY, **SMALL, file_rate_hz=2, file_size_mbit=1)
    infos = [info for *_, info in periods_of(env, sleep=rule)]
    assert not any(info["conflicts"] for info in infos) and infos[-1]["loss"] == 0
    assert (np.mean([info["share_asleep"] for info in infos]) > 0.5) == (rule != "never")


def test_a_cycle_sleeps_for_its_periods():
    env = gymnasium.make(ENERGY, **SMALL, file_rate_hz=2)
    slept = np.array([period.slept for _, _, period, _ in periods_of(env, sleep="cycle", sleep_periods=4)])
    assert set(slept[:-1][slept[1:] < slept[:-1]]) == {4}


def test_the_threshold_rises_with_the_load():
    def files_on_waking(rate_hz):
        found = []
        for seen, blocks, period, _ in periods_of(gymnasium.make(ENERGY, file_rate_hz=rate_hz)):
            files = np.bincount(
                period.cell, seen["backlog"].sum(axis=1), 21
            )  # A file is 1 bit/s/Hz x period.
            found += files[(seen["asleep"] > 0) & (blocks["sleep"] <= 0)].tolist()
        return np.mean(found)

    assert files_on_waking(12) > 1.5 * files_on_waking(2)


def test_without_queues_a_cell_sleeps_only_while_its_users_are_idle():
    keywords = {
        "users_per_cell": 1,
        "rf_chains": 1,
        "idle_probability": 0.5,
        "sleep": True,
        "action": "power",
    }
    for seen, _, period, _ in periods_of(gymnasium.make("NIFmmWave-v0", **keywords)):
        assert ((period.slept > 0) == (seen["rate_required"] == 0)).all() and period.slept.any()


@pytest.mark.parametrize(
    ("options", "keywords", "message"),
    [
        ({"sleep": "often"}, {}, "must be 'never'"),
        ({"sleep": "cycle"}, {"sleep": False}, "sleep=True"),
        ({"sleep": "cycle", "wake_files": 3}, {}, "wake_files would have no effect"),
        ({"slot_price": -1}, {}, "must be a number from 0"),
        ({}, {"action": "full"}, "action='power'"),
    ],
)
def test_what_it_cannot_play_is_refused(options, keywords, message):
    with pytest.raises(nifgym.InputError, match=message):
        nifgym.make_policy("burst", gymnasium.make(ENERGY, **SMALL | keywords), **options)


@pytest.mark.parametrize("policy", ["burst", "burst,sleep=cycle", "pretrained"])
def test_no_cell_with_users_starts_a_sleep_that_outlasts_the_deadline(policy):
    settings = SMALL | {"power_model": "3gpp-cat2", "periods": 260, "file_rate_hz": 2}
    assert (
        nifgym.benchmark(policy, ENERGY, settings=settings, episodes=2, reference=policy).mean(policy, "loss")
        < 0.1
    )


def test_wmmse_plays_where_the_cost_has_delay_and_energy():
    settings = SMALL | {"cross_gains": True, "periods": 20, "file_rate_hz": 40}
    assert (
        nifgym.benchmark("wmmse", ENERGY, settings=settings, episodes=1).mean("wmmse", "throughput_bps") > 1e8
    )
