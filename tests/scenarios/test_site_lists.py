"""Lists of sites and users as they really come: in degrees, irregular, repeated and long."""

import gymnasium
import numpy as np
import pyproj
import pytest
from matplotlib.path import Path as Polygon
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist

import nifgym
from nifgym import radio
from nifgym.model.regions import cell_border
from support import (
    INPUTS,
    assert_refused,
    network_and_warnings,
    play,
    quiet_network,
    same,
    saved,
    warned_network,
)

TWO = INPUTS / "two_stations.csv"
LAT_LON = np.array([[50, 10], [50, 10.0025], [50.0014, 10.0012]])


@pytest.mark.parametrize(
    "header",
    ["lat,lon", "Latitude,Longitude", "LAT,Long", "site_lat,site_lng", "Latitude (deg),Longitude (deg)"],
)
@pytest.mark.parametrize("order", [1, -1])
def test_degrees_give_the_network_in_metres(header, order, tmp_path):
    rows = [header.split(","), *LAT_LON.astype(str)]
    path = saved(tmp_path / "sites.csv", "\n".join(",".join(row[::order]) for row in rows))
    network, expected = quiet_network(bs_positions=path), quiet_network(bs_positions=INPUTS / "metres.csv")
    assert_allclose(network.bs_xy - network.bs_xy[0], expected.bs_xy, atol=0.1)
    assert_allclose(network.to_degrees(network.bs_xy), LAT_LON, atol=1e-9)
    with pytest.raises(nifgym.InputError, match="not given in degrees"):
        expected.to_degrees(expected.bs_xy)


@pytest.mark.parametrize("corner", [(50, 10), (-37.8, 144.96), (78, 15), (-16.8, 179.999)])
def test_stations_and_users_share_one_origin_anywhere_on_earth(corner):
    places = np.add(corner, [[0, 0], [0.001, 0.002], [0.0002, 0.0006], [0.0012, 0.0015]])
    lat, lon = places[:, 0], (places[:, 1] + 180) % 360 - 180
    network = quiet_network(
        bs_positions={"lat": lat[:2], "lon": lon[:2]}, user_positions={"lng": lon[2:], "lat": lat[2:]}
    )
    first, second = np.triu_indices(4, 1)
    on_the_globe_m = pyproj.Geod(ellps="WGS84").inv(lon[first], lat[first], lon[second], lat[second])[2]
    assert_allclose(pdist(np.vstack([network.bs_xy, network.user_xy])), on_the_globe_m, 1e-6)


def test_x_and_y_beside_degrees_are_used_only_if_they_are_true_metres():
    metres, degrees = (
        quiet_network(bs_positions=INPUTS / "metres.csv").bs_xy,
        {"lat": LAT_LON[:, 0], "lon": LAT_LON[:, 1]},
    )
    assert_array_equal(
        quiet_network(bs_positions=degrees | {"x": metres[:, 0], "y": metres[:, 1]}).bs_xy, metres
    )
    for other in (1.56 * metres, LAT_LON[:, ::-1]):
        network = quiet_network(bs_positions=degrees | {"x": other[:, 0], "y": other[:, 1]})
        assert_allclose(pdist(network.bs_xy), pdist(metres), 1e-3)


@pytest.mark.parametrize(
    ("message", "keywords"),
    [
        ("look like degrees", {"bs_positions": INPUTS / "degrees.csv"}),
        ("look like degrees", {"bs_positions": LAT_LON}),
        ("look like kilometres", {"bs_positions": INPUTS / "kilometres.csv"}),
        ("look like kilometres", {"bs_positions": np.random.default_rng(0).uniform(0, 30, (500, 2))}),
        ("look like degrees", {"bs_positions": TWO, "user_positions": LAT_LON}),
        ("look like kilometres", {"bs_positions": TWO, "user_positions": [[0.04, 0.03], [0.15, -0.04]]}),
        (
            "the users are in metres",
            {"bs_positions": INPUTS / "latitude_longitude.csv", "user_positions": [[40, 3]]},
        ),
        ("the stations are in metres", {"user_positions": {"lat": [50], "lon": [10]}}),
        ("swapped", {"bs_positions": {"lat": [144.9], "lon": [-37.8]}}),
    ],
)
def test_other_units_are_refused_by_name(message, keywords):
    assert_refused(message, **keywords)


@pytest.mark.parametrize("speed_kmh", [0, 100])
def test_users_stand_and_stay_where_their_own_station_is_nearest(speed_kmh):
    env = gymnasium.make("NIFmmWave-v0", bs_positions=INPUTS / "dense.csv", speed_kmh=speed_kmh, periods=60)
    for seed in range(5):
        env.reset(seed=seed)
        for _ in range(60):
            env.step(np.zeros(env.action_space.shape))
            network = env.unwrapped.network
            distance_m = cdist(network.user_xy, network.bs_xy)
            assert (distance_m.argmin(axis=1) == network.cell).all() and distance_m.min() >= 10


def test_users_fill_the_border_that_is_drawn():
    stations = np.array([[0, 0], [45, 0], [20, 40], [-60, -90]])
    users = quiet_network(bs_positions=stations, users_per_cell=[1500, 1, 1, 1], threshold=1e9).user_xy[:1500]
    border = Polygon(cell_border(stations[1:], 100))
    grid = np.random.default_rng(0).uniform(-100, 100, (100_000, 2))
    grid = grid[border.contains_points(grid) & (np.linalg.norm(grid, axis=1) > 10)]
    assert border.contains_points(users).all()
    assert_allclose(
        np.percentile(users, [10, 50, 90], axis=0), np.percentile(grid, [10, 50, 90], axis=0), atol=3
    )


def test_a_layout_that_was_right_keeps_its_episodes():
    grid = quiet_network().bs_xy
    assert same(
        *(play(gymnasium.make("NIFmmWaveDynamic-v0", **more), 0, 20) for more in ({}, {"bs_positions": grid}))
    )


def test_a_site_with_no_room_is_left_out():
    angle = np.radians(60 * np.arange(6))
    ring = 11 * np.column_stack([np.cos(angle), np.sin(angle)])
    network = warned_network("row 0: station '0' is hemmed in", bs_positions=[[0, 0], *ring, [300, 0]])
    assert network.bs_names == tuple("1234567")


def test_rows_on_one_mast_are_one_site(tmp_path):
    for users in (None, INPUTS / "sector_users.csv", saved(tmp_path / "u.csv", "x,y,bs\n30,0,A3\n0,40,A1")):
        network = warned_network(
            "row 3, 4: .*merged", bs_positions=INPUTS / "sectors.csv", user_positions=users
        )
        assert network.bs_xy.tolist() == [[0, 0]]


def test_one_height_for_all_is_the_keyword(tmp_path):
    expected = play(gymnasium.make("NIFmmWave-v0", bs_positions=TWO, path_loss="uma", bs_height_m=60), 0)
    written = saved(tmp_path / "sites.csv", "x,y,Antenna Height\n0,0,60M\n180,0,60 m")
    for stations in (INPUTS / "height.csv", written, [[0, 0, 60], [180, 0, 60]]):
        assert same(play(gymnasium.make("NIFmmWave-v0", bs_positions=stations, path_loss="uma"), 0), expected)


def test_each_mast_and_user_has_its_own_height(tmp_path):
    stations = saved(tmp_path / "sites.csv", "x,y,height\n0,0,100ft\n180,0,\n0,200,8")
    users = [[30, 0, 1.5], [150, 0, 9], [0, 150, 4]]
    network = warned_network(
        "row 3: no height.*10 m is assumed", bs_positions=stations, user_positions=users, path_loss="umi"
    )
    for (user, station), gain in np.ndenumerate(network.path_gain):
        settings = nifgym.Settings(
            path_loss="umi", bs_height_m=[30.48, 10, 8][station], user_height_m=users[user][2]
        )
        distance_m = np.linalg.norm(network.user_xy[user] - network.bs_xy[station])
        assert -10 * np.log10(gain) == pytest.approx(
            radio.path_loss_db(distance_m, network.los[user, station], settings)
        )


def test_heights_that_are_not_used_get_a_warning():
    warned_network(
        "row 2: the heights in 'z' are ignored, since this path_loss", bs_positions=INPUTS / "height.csv"
    )
    warned_network(
        "since bs_height_m is given", bs_positions=INPUTS / "height.csv", path_loss="uma", bs_height_m=9
    )
    quiet_network(bs_positions=[[0, 0, 0], [180, 0, 0]])


def test_odd_users_and_idle_stations_do_not_sink_a_file():
    network = warned_network(
        "row 2: the user is only 5 m", bs_positions=TWO, user_positions=INPUTS / "user_under_mast.csv"
    )
    assert -10 * np.log10(network.path_gain[0, 0]) == pytest.approx(radio.path_loss_db(10, True))
    network = warned_network(
        "row 3: station 'B' serves none", bs_positions=TWO, user_positions=INPUTS / "users_of_one_station.csv"
    )
    assert network.bs_names == ("A",)
    warned_network("row 5: the user is 4,820 m", bs_positions=TWO, user_positions=INPUTS / "far_user.csv")


def test_names_as_exports_write_them(tmp_path):
    for names in (["1.0", "2.0"], ["Hill", "Park"]):
        users = {"x": [120, 60], "y": [0, 0], "bs": names}
        network = quiet_network(bs_positions=INPUTS / "id_and_name.csv", user_positions=users)
        assert network.bs_names == ("Hill", "Park") and network.user_xy[:, 0].tolist() == [120, 60]
    for content, message in {
        "Total,180,0": "row 4: 'Total' was taken for a sum",
        "C,,": "row 4: no coordinates",
    }.items():
        path = saved(tmp_path / "sites.csv", TWO.read_text() + content)
        assert warned_network(message, bs_positions=path).bs_names == ("A", "B")
    twice = {"bs": ["A", "A"], "x": [0, 180], "y": [0, 0]}
    assert_refused(
        "stands in several places", bs_positions=twice, user_positions={"x": [9], "y": [40], "bs": ["A"]}
    )


@pytest.fixture(scope="module")
def city():
    """4,900 sites 150 m apart, whose `cell` repeats."""
    x_m, y_m = (values.ravel() for values in np.meshgrid(*[150.0 * np.arange(70)] * 2))
    return {"cell": np.arange(4900) % 7, "x": x_m, "y": y_m + x_m / 100}


def test_cells_keeps_the_sites_nearest_a_point(city):
    assert_refused("4,900 sites.*cells=7 and centre=", bs_positions=city)
    assert_refused("cells=7 and centre=", bs_positions={name: values[:600] for name, values in city.items()})
    sites = np.column_stack([city["x"], city["y"]])
    for centre, keywords in ((np.median(sites, axis=0), {}), ((1010, 2030), {"centre": (1010, 2030)})):
        nearest = np.sort(np.linalg.norm(sites - centre, axis=1).argsort()[:4])
        assert_array_equal(quiet_network(bs_positions=city, cells=4, **keywords).bs_xy, sites[nearest])
    network = quiet_network(bs_positions=INPUTS / "latitude_longitude.csv", cells=1, centre=(50, 10.002))
    assert network.bs_names == ("B",) and network.origin_deg == (50, 10.002)
    warned_network(
        "km from every site", bs_positions=INPUTS / "latitude_longitude.csv", cells=1, centre=(10, 50)
    )
    assert_refused("centre would have no effect", bs_positions=TWO, centre=(0, 0))


@pytest.mark.filterwarnings("ignore::nifgym.InputWarning")
def test_users_are_drawn_from_a_longer_file(city):
    users = np.random.default_rng(0).uniform(4500, 6000, (6000, 2))
    assert_refused("users_per_cell=8", bs_positions=city, user_positions=users)
    keywords = {"bs_positions": city, "user_positions": users, "cells": 3, "users_per_cell": 5}
    envs = gymnasium.make_vec("NIFmmWave-v0", 200, **keywords)
    envs.reset(seed=0)
    drawn = np.array([network.user_names for network in envs.networks], int)
    sites = np.column_stack([city["x"], city["y"]])
    own_site = sites[cdist(users, sites).argmin(axis=1)]
    network = envs.networks[0]
    assert_array_equal(network.user_xy, users[drawn[0]])
    assert (own_site[drawn] == network.bs_xy[network.cell]).all() and all(
        len(set(row)) == 15 for row in drawn
    )
    assert len(set(drawn.ravel())) == (own_site[:, None] == network.bs_xy).all(axis=-1).sum()
    assert same(vars(network_and_warnings(**keywords)[0]), vars(network))


def test_a_benchmark_or_a_sweep_warns_once():
    settings = {"bs_positions": INPUTS / "sectors.csv"}
    for run in (nifgym.benchmark, lambda *names, **more: nifgym.sweep(*names, {"slots": [4, 8]}, **more)):
        with pytest.warns(nifgym.InputWarning) as caught:
            run(["is", "equal"], settings=settings, episodes=1)
        assert len(caught) == 1
