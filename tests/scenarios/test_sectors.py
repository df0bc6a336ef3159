"""Sectors, panels and receive beams: each network's gains are those of the formulas in `nifgym.model`."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model, radio
from support import assert_refused, quiet_network, warned_network

CASES = {
    "a row of antennas": {"sectors": 3},
    "tilted": {"sectors": 3, "panel": (4, 8), "downtilt_deg": 12, "path_loss": "umi", "user_panel": (2, 4)},
    "given beams": {"sectors": 3, "panel": (3, 2), "beams": [(-30, 100), (25, 120)], "bs_height_m": 40},
    "one beam": {"sectors": 3, "panel": (10, 1), "beams": [(0, 102)], "shadowing_db": 5},
    "the paper's masts": {"user_panel": (1, 3), "antennas": 7, "blockage_rate_hz": 2},
    "the paper's network": {},
    "wrapped": {"sectors": 3, "panel": (2, 2), "user_panel": (2, 2), "wrap_around": True},
    "the paper's, wrapped": {"wrap_around": True},
}


def antenna_gains(network, settings):
    """The stations' gains (M, K, beams), and the users'."""
    east_m, north_m = np.moveaxis(model.link_offsets_m(network, settings), -1, 0)
    azimuth = np.degrees(np.arctan2(north_m, east_m))
    sent, received = None, np.ones((*azimuth.shape, 1))
    if network.bs_height_m is not None:
        zenith = np.degrees(
            np.arctan2(np.hypot(east_m, north_m), network.user_height_m[:, None] - network.bs_height_m)
        )
    if settings.user_panel:
        received = model.user_gain(azimuth + 180 - network.user_bearing_deg[:, None], 180 - zenith, settings)
    if settings.sectored:
        sent = model.sector_gain(azimuth - network.bearing_deg, zenith, settings)
    return radio.beam_gain(azimuth, settings) if sent is None else sent, received


@pytest.mark.parametrize("association", ["fixed", "strongest"])
@pytest.mark.parametrize("case", CASES)
def test_gains_and_beams_are_the_models(case, association):
    keywords = {"association": association, "users_per_cell": 3, "speed_kmh": 100, "refresh_periods": 3}
    env = gymnasium.make("NIFmmWave-v0", **CASES[case], **keywords).unwrapped
    settings, (observation, _) = env.settings, env.reset(seed=1)
    everyone = np.arange(settings.users)
    for period in range(4):
        network = env.network
        (sent, received), cell = antenna_gains(network, settings), network.cell
        listening = network.user_beam if settings.user_panel else 0 * cell
        heard = received[everyone, :, listening]
        assert_allclose(
            network.gain, (network.path_gain * heard)[:, cell] * sent[:, cell, network.beam], 1e-6
        )
        assert_allclose(
            network.cell_gain, network.path_gain * sent.max(axis=-1) * received.max(axis=-1), 1e-6
        )
        is_fresh = np.allclose(network.gain.diagonal(), network.cell_gain[everyone, cell], 1e-9, 0)
        assert is_fresh or period % 3
        if period == 0:
            if association == "strongest":
                assert_array_equal(cell, network.cell_gain.argmax(axis=1))
            others = (
                np.sort(sent)[..., : max(sent.shape[-1] - 1, 1)].mean(axis=-1)
                if settings.sectored
                else 10**-0.6
            )
            guess_w = 0.2 * 4 * 10**-0.6 * (network.path_gain * others * heard).sum(axis=1) + settings.noise_w
            assert_allclose(nifgym.to_physical(observation, settings)["i_tilde"], guess_w, 1e-5)
            assert_allclose(
                model.first_i_tilde_w(network.path_gain, settings, network.side_lobe_gain), guess_w
            )
        env.step(env.action_space.sample())


def test_tilt_turns_the_whole_pattern_down():
    flat, tilted = (
        nifgym.Settings(sectors=3, panel=(8, 1), beams=[(0, 90)], downtilt_deg=tilt) for tilt in (0, 10)
    )
    assert model.sector_gain(0, 100, tilted) == pytest.approx(8 * 10**0.8)
    assert_allclose(model.sector_gain(0, [80, 125], tilted), model.sector_gain(0, [70, 115], flat))
    assert_allclose(model.sector_gain(90, 90, tilted), model.sector_gain(90, 90, flat))


def test_the_default_beams_are_orthogonal_and_cover_the_sector():
    settings = nifgym.Settings(sectors=3, panel=(4, 8))
    beams = settings.beams_deg
    assert_allclose(model.array_gain(*beams.T, (4, 8), beams), 32 * np.eye(len(beams)), atol=1e-9)
    best = model.array_gain(np.linspace(-45, 45, 91)[:, None], np.linspace(90, 120, 31), (4, 8), beams).max(
        axis=-1
    )
    assert abs(beams[:, 0]).max() <= 60 and best.min() > 32 * 0.405**2


def test_a_users_beams_are_those_of_3gpps_outdoor_case():
    beams = nifgym.Settings(user_panel=(2, 4)).user_beams_deg.tolist()
    assert beams == [[22.5 * step, zenith] for zenith in (45, 135) for step in (-3, -1, 1, 3)]


def test_dealt_users_stay_in_their_sectors():
    env = gymnasium.make("NIFmmWave-v0", sectors=3, speed_kmh=400).unwrapped
    env.reset(seed=0)
    for _ in range(20):
        network = env.network
        offset = (network.user_xy - network.bs_xy[network.cell]) @ [1, 1j]
        off_axis_deg = np.angle(
            offset * np.exp(-1j * np.radians(network.bearing_deg[network.cell])), deg=True
        )
        assert 55 < abs(off_axis_deg).max() <= 60
        env.step(env.action_space.sample())
    assert network.site.tolist() == [site for site in range(7) for _ in range(3)]
    assert network.bearing_deg.tolist() == [30, 150, 270] * 7 and network.bs_names[4] == "1/1"


def test_what_lies_between_a_mast_and_a_user_is_shared_by_its_sectors():
    effects = {"shadowing_db": 6, "blockage_rate_hz": 3, "fading": True, "speed_kmh": 30}
    env = gymnasium.make("NIFmmWave-v0", sectors=3, **effects).unwrapped
    env.reset(seed=0)
    env.step(env.action_space.sample())
    for values in (env.network.los, env.network.path_gain):
        by_site = values.reshape(-1, 7, 3)
        assert (by_site == by_site[..., :1]).all() and (by_site != by_site[:, :1]).any()


def test_given_places_become_sectors():
    sites = {"x": [0, 500], "y": [0, 0], "height": [20, 35]}
    users = [[x + east, north] for x in (0, 500) for east, north in [(0, -40), (40, 10), (-40, 10), (30, 30)]]
    network = quiet_network(sectors=3, bs_positions=sites, user_positions=users)
    assert network.cell.tolist() == [0, 0, 1, 2, 3, 3, 4, 5] and network.user_xy[3].tolist() == [0, -40]
    assert network.bs_height_m.tolist() == [20] * 3 + [35] * 3
    assert len(quiet_network(sectors=3, bs_positions=sites, cells=3).site) == 3
    assert (
        len(
            warned_network(
                "in one of its sectors", sectors=3, bs_positions=sites, user_positions=users[1:]
            ).site
        )
        == 3
    )


def test_a_sector_that_faces_a_close_mast_has_no_room():
    assert len(warned_network("hemmed in", sectors=3, bs_positions=[[0, 0], [0, -10.5], [400, 0]]).site) == 6


def test_ray_traced_cells_have_gains_too():
    network = quiet_network(channels="munich", shadowing_db=4)
    assert_allclose(network.cell_gain[np.arange(56), network.cell], network.gain.diagonal())
    assert (network.gain <= network.cell_gain[:, network.cell] * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("message", "keywords"),
    [
        ("1 cell or 3", {"sectors": 2}),
        ("not a multiple of sectors", {"sectors": 3, "cells": 7}),
        ("panel would have no effect", {"panel": (4, 8)}),
        ("side_lobe_db would have no effect", {"sectors": 3, "side_lobe_db": -10}),
        ("antennas would have no effect", {"sectors": 3, "panel": (4, 8), "antennas": 8}),
        ("list of .azimuth, zenith. pairs", {"sectors": 3, "beams": (0, 102)}),
        ("beams=.* less than or equal to 90", {"sectors": 3, "beams": [(102, 0)]}),
        ("sectors would have no effect", {"sectors": 3, "channels": "munich"}),
    ],
)
def test_what_cannot_be_is_refused(message, keywords):
    assert_refused(message, **keywords)


def test_nothing_falls_back_on_a_flat_side_lobe():
    settings = nifgym.Settings(sectors=3)
    for ask in (
        lambda: settings.side_lobe_gain,
        lambda: radio.beam_gain(0, settings),
        lambda: model.first_i_tilde_w(np.ones((168, 21)), settings),
    ):
        with pytest.raises(nifgym.InputError, match="ectors"):
            ask()
