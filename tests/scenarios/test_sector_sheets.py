"""`sectors="file"`: each antenna's bearing, height and tilt."""

import re

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nifgym
from nifgym import model
from support import (
    INPUTS,
    assert_refused,
    network_and_warnings,
    play,
    quiet_network,
    run_cli,
    same,
    warned_network,
)

SHEET = {
    "name": ["a1", "a2", "a3", "a4", "b1", "c1", "c2"],
    "x": [0, 0, 0, 0, 200, 0, 0],
    "y": [0, 0, 0, 0, 0, 250, 250],
    "azimuth": [0, 90, 180, 270, 250, 100, 200],
    "antenna_height": [30, 20, 30, 12, 25, 18, 40],
    "tilt": [6, 2, 0, 12, 4, 8, 3],
}
ONE = {"x": [0], "y": [0], "azimuth": [90]}


def from_sheet(sheet, **keywords):
    return {"bs_positions": sheet, "sectors": "file", "path_loss": "uma"} | keywords


def test_the_chinese_sheet():
    network = quiet_network(**from_sheet(INPUTS / "chinese_header.csv"))
    assert ((90 - network.bearing_deg) % 360).tolist() == [0, 120, 240]
    assert network.site.tolist() == [0, 0, 1] and network.bs_names == ("甲-1", "甲-2", "乙-1")
    assert network.bs_height_m.tolist() == [30, 30, 25] and network.downtilt_deg.tolist() == [6, 6, 4]


def test_a_compass_bearing_of_90_faces_east():
    x_m, y_m = quiet_network(**from_sheet(ONE | {"tilt": [0]}, users_per_cell=50)).user_xy.T
    assert (abs(y_m) <= np.sqrt(3) * x_m).all()


@pytest.mark.parametrize("association", ["fixed", "strongest"])
def test_gains_follow_each_sectors_own_bearing_height_and_tilt(association):
    env = nifgym.NIFEnv(**from_sheet(SHEET, panel=(4, 4), association=association))
    env.reset(seed=1)
    network, settings = env.network, env.settings
    east_m, north_m = np.moveaxis(network.user_xy[:, None] - network.bs_xy, -1, 0)
    clockwise_deg = np.degrees(np.arctan2(east_m, north_m)) - SHEET["azimuth"]
    zenith_deg = np.degrees(np.arctan2(np.hypot(east_m, north_m), 1.5 - np.array(SHEET["antenna_height"])))
    beams = model.sector_gain(-clockwise_deg, zenith_deg, settings, SHEET["tilt"])
    expected = network.path_gain[:, network.cell] * beams[:, network.cell, network.beam]
    assert_allclose(network.gain, expected, rtol=1e-3, atol=1e-20)
    for cell, height_m in enumerate(SHEET["antenna_height"]):
        own = nifgym.Settings(path_loss="uma", bs_height_m=height_m)
        loss_db = model.path_loss_db(np.hypot(east_m, north_m)[:, cell], network.los[:, cell], own)
        assert_allclose(-10 * np.log10(network.path_gain[:, cell]), loss_db, atol=1e-3)
    with pytest.raises(nifgym.InputError, match="own tilt"):
        model.sector_gain(0, 90, settings)


def test_a_sheet_of_our_own_sectors_gives_their_episode():
    sheet = {"x": [0] * 3 + [200] * 3, "y": [0] * 6, "bearing": [60, 300, 180] * 2, "downtilt": [5] * 6}
    ours = {"bs_positions": [[0, 0], [200, 0]], "sectors": 3, "path_loss": "uma", "downtilt_deg": 5}
    assert same(*(play(gymnasium.make("NIFmmWave-v0", **each), 0) for each in (from_sheet(sheet), ours)))


def test_bands_and_operators_merge():
    sheet = {"x": [0, 3, 0, 0, 200], "y": [0] * 5, "tx_ant_azim": [358, 2, 120, 358, 120]}
    sheet |= {"tx_ant_ht": [20, 24, 20, 20, 20], "tx_ant_elev_angle": [-2, -4, -1, -9, 0]}
    network = quiet_network(**from_sheet(sheet))
    assert network.bearing_deg.tolist() == [92, 330, 330]
    assert network.bs_height_m.tolist() == [24, 20, 20] and network.downtilt_deg.tolist() == [4, 1, 0]


@pytest.mark.parametrize(
    ("tilts", "keywords", "expected", "warning"),
    [
        ({"E-Tilt": [4], "M-Tilt": [-1]}, {}, 3, None),
        ({"电下倾角": [4], "机械下倾角": [2], "总下倾角": [7]}, {}, 7, None),
        ({"tilt": [7], "etilt": [4]}, {"columns": {"mechanical_tilt": "tilt"}}, 11, None),
        ({"tilt": [7], "M-Tilt": [2]}, {}, 7, "only a part.*'electrical_tilt': 'tilt'"),
        ({"total_tilt": [""], "RET": [6], "Mech DT": [2]}, {}, 8, None),
        ({"tilt": [60]}, {}, 60, "tenths"),
        ({"tilt": [-4]}, {}, 4, "negative is down.*most are negative"),
        ({"downtilt": [-4]}, {}, -4, "look up.*'elevation_angle': 'downtilt'"),
        ({"downtilt": [-4]}, {"columns": {"elevation_angle": "downtilt"}}, 4, None),
        ({"tilt": [4]}, {"downtilt_deg": 9}, 13, None),
        ({"tilt": [""]}, {}, 0, "none of its own"),
        ({}, {}, 0, "no tilt was found"),
    ],
)
def test_tilts_and_their_signs(tilts, keywords, expected, warning):
    keywords = from_sheet(ONE | tilts, **keywords)
    network = warned_network(warning, **keywords) if warning else quiet_network(**keywords)
    assert network.downtilt_deg.tolist() == [expected]


def test_cells_counts_sectors():
    assert quiet_network(**from_sheet(SHEET, cells=3, centre=(200, 0))).bs_names == ("a1", "a2", "b1")
    assert_refused("7 usable sectors", **from_sheet(SHEET, cells=8))


def test_given_users_join_the_sector_that_they_name_or_that_faces_them():
    users = {"x": [5, 50, 150], "y": [50, 5, -10]}
    network, _ = network_and_warnings(**from_sheet(SHEET, user_positions=users))
    assert network.bs_names == ("a1", "a2", "b1")
    network, warned = network_and_warnings(
        **from_sheet(SHEET, user_positions=users | {"bs": ["a2", "a4", "b1"]})
    )
    assert network.bs_names == ("a2", "a4", "b1") and "row 1: the user stands behind" in warned[-1]
    assert_array_equal(network.user_xy, np.transpose([users["x"], users["y"]]))


def test_what_is_no_bearing():
    sheet = {"x": [0, 200], "y": [0, 0], "tilt": [0, 0]}
    assert len(warned_network("row 1: no bearing", **from_sheet(sheet | {"azimuth": [5, "omni"]})).bs_xy) == 1
    assert_refused("radians", **from_sheet(sheet | {"azimuth": [2.09, 4.19]}))
    assert_refused("not a number", **from_sheet(sheet | {"azimuth": [5, "0/120/240"]}))
    assert_refused("only the columns 'x', 'y', 'tilt'.*columns=", **from_sheet(sheet))
    assert_refused("needs bs_positions", sectors="file")


@pytest.mark.parametrize("env_id", ["NIFmmWaveHandover-v0", "NIFmmWaveTraffic-v0"])
def test_a_sheet_runs_in_the_benchmark(env_id):
    settings = from_sheet(SHEET, periods=10, wrap_around=False)
    result = nifgym.benchmark(["closed-loop", "random"], env_id, settings=settings, episodes=3)
    assert result.mean("closed-loop", "cost") < result.mean("random", "cost")


def test_an_indoor_cell_does_not_spoil_the_sector_above_it():
    sheet = {"name": ["indoor", "macro"], "x": [0, 0], "y": [0, 0], "azimuth": [0, 10], "height": [0, 40]}
    network = warned_network("indoor cell", **from_sheet(sheet | {"downtilt": [0, 8]}))
    assert (network.bs_names, network.bearing_deg[0], network.downtilt_deg[0]) == (("macro",), 80, 8)


def test_north_is_that_of_the_degrees():
    sheet = {
        "lat": [52.2, 52.203],
        "lon": [21, 21],
        "x": [0, 333.8],
        "y": [0, 0],
        "azimuth": [0, 180],
        "tilt": [0, 0],
    }
    assert_allclose(np.diff(quiet_network(**from_sheet(sheet)).bs_xy, axis=0), [[0, 333.8]], atol=0.1)
    _, warned = network_and_warnings(**from_sheet(sheet, user_positions=[[0, 50]]))
    assert "+y is not north" in warned[0]


@pytest.mark.parametrize(
    ("labels", "named"),
    [
        ({"site": list("AA"), "sector": [1, 2]}, {"site": ["A"], "sector": [2]}),
        ({"id": [2, 1], "cell": [1, 2]}, {"cell": [2]}),
    ],
)
def test_a_users_cell_is_looked_up_among_the_cells(labels, named):
    sheet = {"x": [0, 0], "y": [0, 0], "azimuth": [0, 180]} | labels
    network, _ = network_and_warnings(**from_sheet(sheet, user_positions={"x": [60], "y": [10]} | named))
    assert network.bearing_deg.tolist() == [270]


@pytest.mark.filterwarnings("error:Glyph")
def test_the_command_lists_each_sector(tmp_path, capsys):
    settings = "--set", f"bs_positions={INPUTS / 'chinese_header.csv'}", "--set", "sectors=file"
    _, text, _ = run_cli(capsys, "inspect", *settings, "--episodes", 1, "--out", tmp_path / "map.png")
    assert "clockwise from north" in text and re.search(r"乙-1.* 240 \| +25 \| +4\n", text)
