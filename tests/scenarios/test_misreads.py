"""Lists that can be read in a wrong way without any sign of it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist

import nifgym
from nifgym._inputs.sites import site_choice
from support import INPUTS, assert_refused, network_and_warnings, quiet_network, saved, warned_network

TWO = {"x": [0, 200], "y": [0, 0]}


@pytest.mark.parametrize("name", ["two_heights.csv", "two_heights_b.csv", "height_unread.csv"])
def test_the_antennas_height_is_taken(name):
    found, expected = (
        quiet_network(bs_positions=INPUTS / own, path_loss="uma") for own in (name, "heights_reference.csv")
    )
    assert found.bs_height_m.tolist() == [20, 15]
    assert_array_equal(found.gain, expected.gain)


def test_the_height_that_was_passed_over_is_named_and_can_be_chosen():
    keywords = {"bs_positions": INPUTS / "two_heights_b.csv", "path_loss": "uma"}
    assert "columns={'height': 'tower_height'}" in " ".join(nifgym.NIFEnv(**keywords).input_notes)
    assert quiet_network(**keywords, columns={"height": "tower_height"}).bs_height_m.tolist() == [60, 45]
    assert quiet_network(**keywords, columns={"height": None}).bs_height_m.tolist() == [25, 25]


@pytest.mark.parametrize(
    ("message", "heights"),
    [
        ("those of the towers", {"structure_height": [60, 45]}),
        ("not the sea", {"z": [545, 550]}),
        ("'height_unit' was not read", {"height": [90, 60], "height_unit": ["ft"] * 2}),
        ("If 'Montagehöhe' has them", {"Montagehöhe": [20, 15]}),
        ("'z' was taken for the height, and not 'height'", {"z": [20, 15], "height": [9, 9]}),
        ("If 'mast_height' has them", {"antenna_height": [None, None], "mast_height": [20, 15]}),
    ],
)
def test_a_doubtful_height_gives_a_warning(message, heights):
    warned_network(message, bs_positions=TWO | heights, path_loss="uma")


def test_a_trajectory_is_no_crowd():
    keywords = {"bs_positions": TWO, "user_positions": INPUTS / "trace_as_users.csv"}
    assert_refused("row 4: user 'car0' is already in row 2.*user_trace", **keywords)
    assert len(quiet_network(**keywords, columns={"time": None}).cell) == 8
    way = {"x": [20, 30, 170, 180], "y": [30] * 4}
    assert_refused(
        "user_trace", bs_positions=TWO, user_positions=way | {"t": [0, 1, 0, 1], "vehicle_id": list("aabb")}
    )
    for sign in ({"timestamp": [0, 1, 2, 3]}, {"id": list("aabb")}):
        warned_network("user_trace", bs_positions=TWO, user_positions=way | sign)
    quiet_network(bs_positions=TWO, user_positions=way | {"id": list("abcd"), "time": [0, 1, 2, 3]})


def test_sites_of_two_towns_give_the_distance_and_a_centre_that_works():
    keywords = {"bs_positions": INPUTS / "two_towns.csv", "cells": 4}
    (warning,) = network_and_warnings(**keywords)[1]
    assert "219 km" in warning
    centre = tuple(map(float, re.search(r"centre=\((.*), (.*)\)", warning).groups()))
    assert pdist(quiet_network(**keywords, centre=centre).bs_xy).max() < 600


def test_a_stray_site_is_named():
    warned_network(r"row 4: up to 5,4\d\d km", bs_positions=INPUTS / "stray_site.csv")


def test_a_centre_in_degrees_is_not_read_as_metres():
    keywords = {"bs_positions": INPUTS / "both_units.csv", "cells": 2}
    assert quiet_network(**keywords, centre=(10.009, 20)).bs_names == ("s4", "s5")
    assert quiet_network(**keywords, centre=(0, 590)).bs_names == ("s2", "s3")
    assert_refused(r"centre=\(0.0, 1000.0\)", **keywords, centre=(10.009, 20), user_positions=[[30, 990]])
    warned_network("looks like degrees", bs_positions=TWO, cells=1, centre=(48.137, 11.575))


def test_web_mercator_is_not_passed_as_metres():
    sites, users = INPUTS / "mercator_sites.csv", INPUTS / "mercator_users.csv"
    assert_refused("not true metres, but 1.5 times", bs_positions=sites, user_positions=users)
    assert_refused("not true metres", bs_positions=users, user_positions=sites)
    assert pdist(quiet_network(bs_positions=sites).bs_xy)[0] == pytest.approx(178, abs=0.5)
    warned_network("1.50 times too long", bs_positions=users)


def test_rounded_degrees_do_not_discredit_true_metres():
    sites = TWO | {"lat": [48.14, 48.14], "lon": [11.57, 11.58]}
    quiet_network(bs_positions=sites, user_positions=[[20, 30], [180, 30]])


def test_users_find_geojson_features_by_their_ids():
    network = warned_network(
        "'3' serves none",
        bs_positions=INPUTS / "feature_ids.geojson",
        user_positions=INPUTS / "feature_id_users.csv",
    )
    assert np.linalg.norm(network.user_xy - network.bs_xy[network.cell], axis=1).round().tolist() == [22, 22]


def test_numbers_that_may_start_at_1_give_a_warning():
    users = {"x": [20, 180], "y": [30, 30], "bs": [1, 2]}
    _, warned = network_and_warnings(bs_positions=[[0, 0], [200, 0], [400, 0]], user_positions=users)
    assert "count from 0" in warned[0]


def test_names_match_between_files_whose_encoding_was_guessed_differently(tmp_path):
    users = saved(tmp_path / "u.csv", "bs,lat,lon\n西站,10.0018,20".encode("gbk"))
    network = warned_network("serves none", bs_positions=INPUTS / "gbk_names.csv", user_positions=users)
    assert network.bs_names == ("西站",)


def test_the_elements_of_an_array_are_no_stations():
    paths = {"bs": [0, 1], "user": [0, 0], "bs_x": [0, 0], "bs_y": [0, 0.016], "user_x": [50] * 2}
    paths |= {"user_y": [0] * 2, "path_gain_db": [-90] * 2, "aod_azimuth_deg": [0] * 2}
    assert any("16 mm apart" in text for text in network_and_warnings(channels=paths)[1])


@pytest.mark.filterwarnings("ignore:.*merged with it")
def test_cutting_a_long_list_first_keeps_the_same_sites(monkeypatch):
    xy = np.random.default_rng(0).uniform(0, 20_000, (30_000, 2))
    cut = nifgym.NIFEnv(bs_positions=xy, cells=19)
    monkeypatch.setattr(site_choice, "_LEAST_ROWS", 10**6)
    whole = nifgym.NIFEnv(bs_positions=xy, cells=19)
    assert len(cut.input_notes) == len(whole.input_notes) + 1
    for env in (cut, whole):
        env.reset(seed=0)
    assert cut.network.bs_names == whole.network.bs_names
    assert_array_equal(cut.network.gain, whole.network.gain)


def test_too_many_sites_under_a_trace_are_refused():
    sites = 200.0 * np.argwhere(np.ones((70, 70)))
    walk = {"time": [0, 60], "id": [0, 0], "x": [0, 150], "y": [50, 50]}
    assert_refused("4,900 sites.*cells=7", bs_positions=sites, user_trace=walk)


SHEET = {"sectors": "file", "path_loss": "uma"}


def test_the_users_order_of_a_point_overrules_its_formats():
    network = quiet_network(bs_positions=INPUTS / "lat_first_points.csv", columns={"lat_lon": "position"})
    assert network.origin_deg[0] == 45 and pdist(network.bs_xy)[0] == pytest.approx(237, abs=1)
    beijing = ["POINT(39.9 116.4)", "POINT(39.9 116.403)"]
    assert_refused("latitude first.*'lat_lon': 'wkt'", bs_positions={"wkt": beijing})
    warned_network("If the title is right", bs_positions={"lat_lon": ["POINT(45 9)", "POINT(45 9.003)"]})
    labelled = {"at": ["lon: 9, lat: 45", "lon: 9.003, lat: 45"]}
    assert quiet_network(bs_positions=labelled, columns={"lat_lon": "at"}).origin_deg[0] == 45
    assert pdist(quiet_network(bs_positions=INPUTS / "wkt_forms.csv").bs_xy)[0] == pytest.approx(139, abs=0.5)


def test_heights_and_tilts_under_their_other_titles():
    network = quiet_network(bs_positions=INPUTS / "htx_sheet.csv", columns={"tilt": "cell_el_deg"}, **SHEET)
    assert network.bs_height_m.tolist() == [12, 12, 40]
    assert quiet_network(bs_positions=INPUTS / "lte_etilt_sheet.csv", **SHEET).downtilt_deg.tolist() == [6, 3]


def test_where_a_default_stands_in_the_unread_numeric_columns_are_listed():
    others = {"owner": ["a", "b"], "HAGT": [12, 40]}
    warned_network("25 m is assumed. .* not read: 'HAGT'\\.", bs_positions=TWO | others, path_loss="uma")
    quiet_network(bs_positions=TWO | others, path_loss="uma", columns={"height": None})
    warned_network(
        "no tilt .* not read: 'cell_el_deg', 'hRx'", bs_positions=INPUTS / "htx_sheet.csv", **SHEET
    )
    assert "not read: 'Speed'" in " ".join(nifgym.NIFEnv(user_trace=INPUTS / "drive_test.csv").input_notes)


@pytest.mark.parametrize("cell", ["60,180", "0 120", "30,90", "60/180", "60, 180", "0;120", "60 75"])
def test_two_bearings_in_one_cell_are_refused(cell):
    sheet = TWO | {"azimuth": [300, cell], "downtilt": [2, 2]}
    assert_refused(f"row 1: 'azimuth' is '{cell}', which may be two bearings", bs_positions=sheet, **SHEET)


def test_a_bearing_may_still_have_a_decimal_comma():
    assert_refused("row 2: 'azimuth' is '60,180'", bs_positions=INPUTS / "two_bearings.csv", **SHEET)
    for bearings in (["60,5", "120,25"], ["60,50", "120,25"]):
        sheet = {"x": ["0,5", "200,5"], "y": [0, 0], "azimuth": bearings, "downtilt": [2, 2]}
        assert quiet_network(bs_positions=sheet, **SHEET).bearing_deg.tolist() == [29.5, 329.75]


@pytest.mark.parametrize(("name", "gain_db"), [("twin_paths.csv", -86.99), ("padded_paths.csv", -90)])
def test_only_whole_rows_of_paths_repeat_and_padding_is_no_path(name, gain_db, tmp_path):
    lines = (INPUTS / name).read_text().splitlines()
    path = saved(tmp_path / name, "\n".join([*lines, lines[1]]))
    network = quiet_network(channels=path, users_per_cell=2)
    assert 10 * np.log10(network.path_gain[network.user_names.index("a"), 0]) == pytest.approx(
        gain_db, abs=0.01
    )
