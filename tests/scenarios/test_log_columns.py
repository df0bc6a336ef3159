"""Columns of a log that mean something other than their titles suggest, or that change what others mean."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym._inputs.formats.trace_file import read_trace
from nifgym._inputs.formats.trace_table import TRACE_COLUMNS
from nifgym._inputs.input_log import InputLog

pytestmark = pytest.mark.filterwarnings("ignore:user_trace has users in the network for only")
SECONDS = list(range(120))
WALK = {"time": SECONDS, "lat": [48 + 1e-5 * second for second in SECONDS], "lon": [11.0] * 120}


def read(trace, **chosen):
    return read_trace(
        trace if isinstance(trace, dict) else str(trace), TRACE_COLUMNS.choosing(chosen), InputLog()
    )


def read_as_advised(trace, cause):
    with pytest.raises(nifgym.InputError, match=cause) as refusal:
        read(trace)
    return read(trace, **ast.literal_eval(re.search(r"columns=(\{.*?\})", str(refusal.value))[1]))


def written(folder, lines, encoding="utf-8"):
    (path := folder / "log.csv").write_text("\n".join(lines), encoding)
    return path


@pytest.mark.parametrize("stations", [[100 + second // 12 % 2 for second in SECONDS], [7] * 119 + [None]])
def test_a_drive_tests_node_is_no_user(stations):
    assert len(read_as_advised(WALK | {"Node": stations}, "serving station").names) == 1
    assert read(WALK | {"Node": stations, "device_id": ["phone"] * 120}).names == ["phone"]


def test_a_simulators_nodes_are_users():
    trace = {"node": [0, 1] * 60, "time": [second // 2 for second in SECONDS], "x": SECONDS, "y": [0, 5] * 60}
    assert read(trace).names == ["0", "1"]


@pytest.mark.parametrize("title", ["UTC DATE", "Datum", "日期"])
def test_days_are_not_laid_over_each_other(title):
    days = {title: ["2024-03-05"] * 2 + ["2024-03-06"] * 2, "time": ["09:00:00", "09:00:20"] * 2}
    found = read_as_advised(days | {"id": list("aabb"), "x": [0, 100] * 2, "y": [0] * 4}, "several days")
    assert_allclose(found.time_s - found.time_s[0], [0, 20, 86_400, 86_420])


def test_a_row_without_a_position_does_not_hide_the_id(tmp_path):
    rows = [
        f"{name},{second + 20 * place},{48 + 1e-5 * second:.5f},{11.0001 + 3e-3 * place:.4f}"
        for place, name in enumerate("abc")
        for second in range(0, 600, 60)
    ]
    assert read_as_advised(written(tmp_path, ["id,time,N,E", *rows, ",700,,"]), "lacks").names == list("abc")


def test_walkers_side_by_side_are_not_one_runner():
    trace = {"IMEI": [1, 2] * 60, "time": [each / 2 for each in SECONDS], "x": SECONDS, "y": [0, 10] * 60}
    assert read_as_advised(trace, "several users").names == ["1", "2"]


def test_a_second_user_far_down_a_long_file_is_found(tmp_path):
    rows = [
        f"{cab},{2 * step + cab},{step}.5,{40 * cab}.5,{'-' * 50}" for cab in (0, 1) for step in range(20_000)
    ]
    assert read_as_advised(written(tmp_path, ["cab,time,x,y,remark", *rows]), "several").names == ["0", "1"]


def test_one_walker_with_readings_that_repeat_stays_one():
    readings = np.random.default_rng(0).integers(4, size=120).tolist()
    assert len(read(WALK | {"satellites": readings, "lap": [second // 3 for second in SECONDS]}).names) == 1


@pytest.mark.parametrize("ticks_a_second", [10**3, 10**6, 10**9])
def test_a_key_of_columns_gives_the_unit_of_time(ticks_a_second):
    trace = WALK | {"time": [(1_700_000_000 + second) * ticks_a_second for second in SECONDS]}
    assert_allclose(np.diff(read_as_advised(trace, "too large for seconds").time_s), 1, 1e-5)


def test_a_key_of_columns_gives_the_unit_of_height():
    sites = {"x": [0, 200], "y": [0, 0], "RC": [100, 100]}
    env = nifgym.NIFEnv(path_loss="uma", bs_positions=sites, columns={"height_ft": "RC"})
    env.reset(seed=0)
    assert_allclose(env.network.bs_height_m, 30.48)


@pytest.mark.parametrize(
    ("keywords", "warning"),
    [
        ({"user_trace": WALK | {"E/W": ["W"] * 120}}, "'E/W' was not read"),
        ({"user_trace": WALK | {"time": [100_000 + s // 60 * 100 + s % 60 for s in SECONDS]}}, "HHMMSS"),
        (
            {"bs_positions": {"x": [0, 200], "y": [0, 0], "height": [90, 90], "UOM": ["FT"] * 2}},
            "'UOM' was not",
        ),
    ],
)
def test_what_changes_the_meaning_of_a_column_is_warned_of(keywords, warning):
    with pytest.warns(UserWarning) as caught:
        nifgym.NIFEnv(**keywords)
    assert any(warning in str(each.message) for each in caught)


def test_one_log_in_two_files_is_warned_of(tmp_path):
    for name in ("walk.csv", "walk.txt"):
        pd.DataFrame(WALK).to_csv(tmp_path / name, index=False)
    with pytest.warns(UserWarning, match="one log in another format: walk"):
        nifgym.NIFEnv(user_trace=tmp_path)


def test_a_log_may_be_in_a_legacy_code_page(tmp_path):
    rows = [f"Jörg,{second},48°08'{24 + second}\"N,11.5" for second in range(3)]
    found = read(written(tmp_path, ["id,time,Latitude (°),lon", *rows], "cp1252"))
    assert found.names == ["Jörg"]
    assert_allclose(found.lat_lon[0], [48.14, 11.5])


@pytest.mark.parametrize("start", [np.datetime64("2024-03-05T09:00", "ns"), np.timedelta64(0, "ns")])
def test_numpys_times_keep_their_unit(start):
    times = start + np.arange(120) * np.timedelta64(1, "s")
    trace = nifgym.NIFEnv(user_trace=WALK | {"time": times}).settings.user_trace
    assert_allclose(np.diff(read(trace).time_s), 1)


def test_a_frame_without_titles_is_read_by_numbers():
    chosen = {"time": 1, "lat": 2, "lon": 3}
    env = nifgym.NIFEnv(user_trace=pd.DataFrame(zip(*WALK.values(), strict=True)), columns=chosen)
    assert_allclose(read(env.settings.user_trace, **chosen).lat_lon, read(WALK).lat_lon)


def test_a_path_listed_for_each_antenna_counts_once():
    path = {"bs": "a", "bs_x": 0, "bs_y": 0, "user": "u", "user_x": 50, "user_y": 0, "aod_azimuth_deg": 0}
    table = pd.DataFrame([path | {"path_gain_db": -90, "tx_ant": antenna} for antenna in range(16)])
    with pytest.warns(UserWarning, match="'tx_ant' has 16 values"):
        envs = [nifgym.NIFEnv(channels=rows, users_per_cell=1) for rows in (table, table[:1])]
    for env in envs:
        env.reset(seed=0)
    assert_allclose(envs[0].network.gain, envs[1].network.gain)


def test_a_height_that_would_be_refused_is_not_suggested():
    with pytest.warns(UserWarning, match="Convert 'Antenna Height AMSL' to metres above the ground"):
        nifgym.NIFEnv(
            path_loss="uma", bs_positions={"x": [0, 200], "y": [0, 0], "Antenna Height AMSL": [530] * 2}
        )
