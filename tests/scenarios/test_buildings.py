"""Indoor users and the standard's shadowing, against the figures of TR 38.901."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym import model
from support import assert_refused


def drawn(count, **keywords):
    """Each field of `count` networks as one array, with their links' lengths."""
    envs = gymnasium.make_vec(
        "NIFmmWave-v0", count, **{"carrier_ghz": 30, "association": "strongest"} | keywords
    )
    envs.reset(seed=0)
    networks = envs.networks
    fields = {name: np.array([getattr(each, name) for each in networks]) for name in vars(networks[0])}
    distance_m = np.linalg.norm([model.link_offsets_m(each, envs.settings) for each in networks], axis=-1)
    return nifgym.Network(**fields), distance_m, envs.settings


def excess_loss_db(nets, distance_m, settings):
    outdoors_db = model.path_loss_db(distance_m, nets.los, settings, nets.user_height_m[..., None])
    return -10 * np.log10(nets.path_gain) - outdoors_db - nets.entry_loss_db[..., None]


def test_walls_lose_what_the_calibration_assumes():
    assert_allclose(
        model.entry_loss_db([0, 10], [False, True], nifgym.Settings(carrier_ghz=30)), [18.2, 43.6], atol=0.06
    )


def test_indoor_users_have_the_standards_floors_depths_and_losses():
    nets, _, _ = drawn(300, path_loss="uma", indoor_share=0.8, user_height_m=2)
    inside = nets.indoor
    assert inside.mean() == pytest.approx(0.8, abs=0.01)
    assert (nets.user_height_m[~inside] == 2).all() and not nets.entry_loss_db[~inside].any()
    floors = np.bincount(np.rint((nets.user_height_m[inside] - 1.5) / 3).astype(int)) / inside.sum()
    assert_allclose(
        floors, [sum(1 / n for n in range(max(floor + 1, 4), 9)) / 5 for floor in range(8)], atol=0.01
    )
    assert nets.indoor_depth_m[inside].mean() == pytest.approx(25 / 3, rel=0.02)
    wall_db = (nets.entry_loss_db - nets.indoor_depth_m / 2)[inside]
    assert wall_db.mean() == pytest.approx(28.4, abs=0.3)
    assert wall_db.std() == pytest.approx(np.sqrt(10.16**2 + (4.4**2 + 6.5**2) / 2), abs=0.2)


@pytest.mark.parametrize("carrier_ghz", [0.7, 30])  # The lower brings the breakpoint near.
@pytest.mark.parametrize("path_loss", ["uma", "umi"])
def test_path_gains_are_the_models(path_loss, carrier_ghz):
    case = drawn(3, path_loss=path_loss, carrier_ghz=carrier_ghz, indoor_share=0.5, wrap_around=True)
    assert_allclose(excess_loss_db(*case), 0, atol=1e-9)


@pytest.mark.parametrize("association", ["fixed", "strongest"])
def test_high_floors_have_line_of_sight_more_often(association):
    nets, distance_m, settings = drawn(600, path_loss="uma", indoor_share=1, association=association)
    outdoors_m = distance_m - nets.indoor_depth_m[..., None]
    high = (nets.user_height_m[..., None] > 18) & (distance_m > 150)
    chance = model.los_probability(outdoors_m, settings, nets.user_height_m[..., None])
    assert nets.los[high].mean() == pytest.approx(chance[high].mean(), rel=0.06)
    assert model.los_probability(200, settings, 22.5) == pytest.approx(0.4406, abs=1e-4)


@pytest.mark.parametrize(("path_loss", "deviations_db"), [("uma", (4, 6, 7)), ("umi", (4, 7.82, 7))])
def test_shadowing_follows_the_kind_of_link(path_loss, deviations_db):
    case = drawn(300, path_loss=path_loss, indoor_share=0.3, shadowing_db="3gpp", wrap_around=True)
    shadow_db, los, indoor = excess_loss_db(*case), case[0].los, case[0].indoor[..., None]
    kinds = [shadow_db[kind] for kind in (los & ~indoor, ~los & ~indoor, indoor & (los | ~los))]
    assert_allclose([kind.std() for kind in kinds], deviations_db, 0.03)
    assert_allclose([kind.mean() for kind in kinds], 0, atol=0.25)


def test_both_need_the_standards_path_loss():
    assert_refused("indoor_share=0.5 .* needs path_loss", indoor_share=0.5)
    assert_refused("shadowing_db='3gpp' .* needs path_loss", shadowing_db="3gpp")
    assert_refused("from 0 to 30, or '3gpp'", shadowing_db="itu")
    assert_refused(
        "shadowing_distance_m would have no effect",
        path_loss="uma",
        shadowing_db="3gpp",
        shadowing_distance_m=5,
    )
