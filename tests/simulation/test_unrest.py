"""The measure by which policies choose their margins."""

import gymnasium
import numpy as np
import pytest

import nifgym
from nifgym._simulation import unrest as module
from nifgym.toolkit import Unrest


class Flicker(nifgym.Effect):
    def __init__(self, loss_db):
        self.loss_db = loss_db

    def link_loss_db(self, network, period, rng):
        return self.loss_db * (period % 2)


def unrest(env_id="NIFmmWave-v0", **keywords):
    return Unrest.of(gymnasium.make(env_id, **keywords).unwrapped.settings)


@pytest.mark.parametrize("noise_db", [0.1, 0.5])
def test_noise_on_gain_and_i_tilde_gives_the_mean_of_a_folded_normal(noise_db):
    expected = noise_db * np.sqrt(2) * np.sqrt(2 / np.pi)
    assert unrest(feedback_noise_db=noise_db) == (pytest.approx(expected, rel=0.04), 0)


@pytest.mark.parametrize(("loss_db", "expected"), [(0, 0), (1, 1), (20, 3)])
def test_an_effect_counts_by_what_it_does(loss_db, expected):
    assert unrest(effects=[Flicker(loss_db)], cells=1, users_per_cell=1) == (expected, expected)


def test_a_delay_of_two_periods_meets_the_flicker_in_step():
    assert unrest(effects=[Flicker(1)], cells=1, users_per_cell=1, feedback_delay=1) == (0, 1)


@pytest.mark.parametrize("keywords", [{}, {"file_rate_hz": 15}, {"idle_probability": 1, "speed_kmh": 30}])
def test_it_is_nothing_where_no_link_in_use_changes(keywords):
    assert unrest(**keywords) == (0, 0)


@pytest.mark.parametrize("env_id", ["NIFmmWaveDynamic-v0", "NIFmmWaveTraffic-v0"])
def test_the_changing_ids_are_at_the_end_of_the_scale(env_id):
    assert (unrest(env_id).misreporting, unrest(env_id).drifting) == (1, 1)


class LateFlicker(Flicker):
    def link_loss_db(self, network, period, rng):
        return super().link_loss_db(network, period, rng) * (period >= 20)


def test_an_effect_that_starts_late_counts_in_full_and_also_under_a_time_limit():
    keywords = {"effects": [LateFlicker(1)], "cells": 1, "users_per_cell": 8, "rf_chains": 1, "periods": 41}
    assert unrest(**keywords) == (1, 1)
    for limit in (10, 30):
        envs = gymnasium.make_vec("NIFmmWave-v0", max_episode_steps=limit, **keywords)
        assert Unrest.of(envs.settings) == unrest(max_episode_steps=limit, **keywords) == (1, 1)


def test_a_trace_whose_users_come_late_is_not_static():
    times = [*np.arange(0, 0.1, 0.04), *np.arange(1.2, 1.6, 0.04)]
    trace = {"id": ["early"] * 3 + ["late"] * (len(times) - 3), "time": times}
    trace |= {"x": [30 + 30 * time for time in times], "y": [20.0] * len(times)}
    assert unrest(user_trace=trace, periods=39, fading=True).drifting == 1


def test_a_sample_without_users_is_no_evidence():
    assert unrest(idle_probability=1 - 1e-12, speed_kmh=30, cells=1, periods=2) == (3, 3)


def test_it_is_measured_once_for_each_settings(monkeypatch):
    effect, calls = Flicker(0.25), []
    measure = module._measure
    monkeypatch.setattr(module, "_measure", lambda *given: calls.append(1) or measure(*given))
    keywords = {"effects": [effect], "cells": 1, "rf_chains": 1, "periods": 3}
    assert unrest(**keywords) == unrest(action="compact", **keywords) == (0.25, 0.25) and len(calls) == 1
    effect.loss_db = 0.75
    assert unrest(**keywords) == (0.75, 0.75)
