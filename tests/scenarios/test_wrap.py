"""Wrap-around, and line of sight and shadowing as functions of position."""

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym import model, radio
from nifgym._kernels import fields
from support import assert_refused

WRAPPED = {"wrap_around": True, "association": "strongest", "cell_radius_m": 200 / 3**0.5}


def networks(count, **keywords):
    envs = gymnasium.make_vec("NIFmmWave-v0", count, **WRAPPED | keywords)
    envs.reset(seed=0)
    return envs.networks, envs.settings


def distances_m(network, settings):
    return np.linalg.norm(model.link_offsets_m(network, settings), axis=-1)


@pytest.mark.parametrize(("sites", "sionnas"), [(7, (519.6152, 100)), (19, (866.0254, 100))])
def test_every_site_sees_the_same_surroundings(sites, sionnas):
    (network,), settings = networks(1, cells=sites)
    assert_allclose(model.wrap_shifts_m(settings)[1], sionnas, 1e-6)
    at_masts = nifgym.Network(**vars(network) | {"user_xy": network.bs_xy})
    apart_m = np.sort(distances_m(at_masts, settings))
    assert_allclose(apart_m, apart_m[[0] * sites], atol=1e-9)
    assert_allclose(apart_m[0, 1:7], 200)
    expected_db = radio.path_loss_db(distances_m(network, settings), network.los, settings)
    assert_allclose(-10 * np.log10(network.path_gain), expected_db)


@pytest.mark.parametrize("wrap_around", [False, True])
def test_line_of_sight_has_the_standards_odds_and_none_is_forced(wrap_around):
    drawn, settings = networks(400, path_loss="umi", wrap_around=wrap_around)
    distance_m = np.array([distances_m(network, settings) for network in drawn])
    los, chance = np.array([network.los for network in drawn]), radio.los_probability(distance_m, settings)
    for low_m, high_m in [(0, 40), (40, 80), (80, 150), (150, 400)]:
        within = (low_m < distance_m) & (distance_m <= high_m)
        assert los[within].mean() == pytest.approx(chance[within].mean(), rel=0.08)
    assert not all(network.los[np.arange(56), network.cell].all() for network in drawn)


@pytest.mark.parametrize(
    "correlation_m", [7, 16.54, 50, 2000]
)  # At 16.54, a copy nearly meets the same values.
def test_the_wrapped_field_is_standard_normal_and_repeats_with_the_layout(correlation_m):
    shifts_m, rng = model.wrap_shifts_m(nifgym.Settings(**WRAPPED)), np.random.default_rng(0)
    terrain = fields.Terrain.of(correlation_m, wrap := tuple(shifts_m[1].tolist()))

    def values(keys, xy):
        spots, (value, scale), found = fields.new_spots(1, wrap), np.empty((2, 1)), []
        for key, at in zip(keys, xy, strict=True):
            fields.locate(spots, at[None], wrap)
            fields.list_scales(spots, terrain, 1.0, scale)
            fields.list_values(
                fields.unit_field(), np.array([key]), spots, np.array([terrain.points_per_m]), value
            )
            found.append((scale * value).item())
        return np.array(found)

    keys, xy = rng.integers(2**63, size=4000, dtype=np.uint64), rng.uniform(-300, 300, (4000, 2))
    here = values(keys, xy)
    assert here.std() == pytest.approx(1, abs=0.04) and abs(here.mean()) < 0.05
    assert_allclose(values(keys[:70], xy[:70] + shifts_m.repeat(10, axis=0)), here[:70], atol=1e-5)
    if correlation_m < 100:
        assert np.mean(here * values(keys, xy + np.array([0, correlation_m]))) == pytest.approx(
            1 / np.e, abs=0.06
        )


def test_nothing_jumps_where_a_user_crosses_the_wrap():
    free_space = {"path_loss": lambda distance_m, los: 20 * np.log10(distance_m), "shadowing_db": 8}
    env = gymnasium.make("NIFmmWave-v0", speed_kmh=90, periods=150, **WRAPPED, **free_space).unwrapped
    env.reset(seed=0)
    seen = [env.step(env.action_space.sample()) and env.network for _ in range(150)]
    xy, gain_db, los = (
        np.array([each.user_xy for each in seen]),
        10 * np.log10([each.path_gain for each in seen]),
        [each.los for each in seen],
    )
    crossed = np.linalg.norm(np.diff(xy, axis=0), axis=-1) > 100
    change_db = abs(np.diff(gain_db, axis=0))
    assert crossed.sum() > 5 and change_db[crossed].mean() < 1.3 * change_db.mean() and change_db.max() < 7
    assert 0 < np.diff(los, axis=0).mean() < 0.03 and np.diff(los, axis=0)[crossed].mean() < 0.1
    assert (
        np.linalg.norm(xy[:, :, None] - seen[0].bs_xy, axis=-1).min(axis=-1).max() <= WRAPPED["cell_radius_m"]
    )


def test_only_whole_rings_of_our_own_sites_wrap():
    assert_refused(
        "wrap_around needs 7 or 19 sites, which is cells=21 or 57", wrap_around=True, sectors=3, cells=9
    )
    assert_refused("wrap_around would have no effect", wrap_around=True, bs_positions=[[0, 0], [200, 0]])
    assert_refused("outside the hexagons", user_positions=[[50, 0], [330, 0]], **WRAPPED)
