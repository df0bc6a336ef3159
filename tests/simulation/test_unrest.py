"""The measure by which policies choose their margins."""

import gymnasium
import numpy as np
import pytest

import nifgym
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
