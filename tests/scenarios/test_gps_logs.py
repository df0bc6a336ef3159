"""GPS logs as people have them."""

import datetime
import gzip
import io
import warnings
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym._inputs.formats import samples
from nifgym._inputs.formats.trace_file import read_trace
from nifgym._inputs.formats.trace_table import TRACE_COLUMNS
from nifgym._inputs.input_log import InputLog
from nifgym._support import streaming
from support import INPUTS, assert_refused, run_cli, saved, warned_network

pytestmark = pytest.mark.filterwarnings("ignore:user_trace has users in the network for only")
GPX, PLT = ((INPUTS / name).read_text() for name in ("walk.gpx", "walk.plt"))


def speeds_kmh(trace, duration_s, step_s=0.5, **keywords):
    """Each user's speed in each step from the start, with NaN while it is absent."""
    env = nifgym.NIFEnv(
        user_trace=trace, period_ms=1e3 * step_s, periods=int(duration_s / step_s) + 1, **keywords
    )
    env.reset(seed=0)
    places, names = [], env.network.user_names
    for _ in range(env.settings.periods):
        places.append(np.where(env.network.present[:, None], env.network.user_xy, np.nan))
        env.step(np.zeros(env.action_space.shape))
    speed = 3.6 / step_s * np.linalg.norm(np.diff(places, axis=0), axis=-1)
    return {name: speed[:, row] for row, name in enumerate(names) if name}


def read(trace, **chosen):
    given = trace if isinstance(trace, dict | list) else str(trace)
    return read_trace(given, TRACE_COLUMNS.choosing(chosen), InputLog())


@pytest.mark.parametrize(
    ("name", "columns", "duration_s", "expected_kmh"),
    [
        ("held_fixes.csv", None, 42, {"car": 54}),
        ("uneven_steps.csv", None, 20, {"ada": 5.04}),
        ("time_in_minutes.csv", None, 30, {"a": 4.32}),
        ("time_in_minutes.csv", {"time": 1}, 30, {"a": 4.32}),
        ("one_cab.txt", {"time": 4, "lat": 1, "lon": 2}, 120, {"one_cab": 6}),
        ("walk.plt", None, 10, {"walk": 4}),
        ("walk.gpx", None, 10, {"walk": 4}),
        ("drive_test.csv", None, 3, {"drive_test": 54}),
    ],
)
def test_a_log_moves_steadily_at_its_true_speed(name, columns, duration_s, expected_kmh):
    found = speeds_kmh(INPUTS / name, duration_s, columns=columns, cell_radius_m=200)
    assert found.keys() == expected_kmh.keys()
    for user, speed_kmh in expected_kmh.items():
        assert_allclose(found[user], speed_kmh, 0.04)


def test_points_in_one_column_keep_the_order_that_the_user_gives():
    columns = {"time": 2, "id": 1, "lat_lon": 3}
    found = speeds_kmh(INPUTS / "rome_points.txt", 10.5, columns=columns)
    assert_allclose([np.nanmean(found[name]) for name in "78"], [36, 28.4], 0.01)
    assert_allclose(read(INPUTS / "rome_points.txt", **columns).lat_lon[0], [45, 9])


def along_x(x_m, time_s=None):
    return {"time": np.arange(len(x_m)) if time_s is None else time_s, "x": x_m, "y": [50] * len(x_m)}


@pytest.mark.parametrize("held_s", [1, 2, 5])
def test_a_real_stop_stays_a_stop_whether_or_not_fixes_are_held(held_s):
    true_m = 5.0 * (np.clip(np.arange(81), 0, 20) + np.clip(np.arange(81) - 60, 0, 20))
    (found,) = speeds_kmh(along_x(true_m[np.arange(81) // held_s * held_s]), 80, 1).values()
    assert_allclose(found, 3.6 * np.diff(true_m), atol=1e-6)


def test_a_fix_that_is_held_once_as_in_a_tunnel_or_at_the_end():
    x_m = 10.0 * np.arange(21)
    (found,) = speeds_kmh(along_x(np.where((x_m > 50) & (x_m < 150), 50, x_m)), 20).values()
    assert_allclose(found, 36)
    (found,) = speeds_kmh(along_x(x_m[:18] // 50 * 50), 17).values()
    assert_allclose(found, [36] * 30 + [np.nan] * 4)


def test_a_user_that_stands_and_then_leaves_as_one_can_is_left_as_it_is():
    x_m = [0, 0, 0, 100, 100, 100, 200]
    (found,) = speeds_kmh(along_x(x_m, 10 * np.arange(7)), 60, 10).values()
    assert_allclose(found, 0.36 * np.diff(x_m), atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*count as absences")
@pytest.mark.parametrize(
    ("gap_s", "floor_s", "is_there"), [(25, None, 1), (35, None, 0), (35, 40, 1), (5, 0, 0)]
)
def test_a_pause_is_an_absence_only_beyond_its_floor(gap_s, floor_s, is_there):
    time_s = np.r_[0:5, 4 + gap_s : 9 + gap_s]
    (found,) = speeds_kmh(along_x(time_s, time_s), time_s[-1], 1, trace_pause_s=floor_s).values()
    assert np.isnan(found).sum() == (0 if is_there else gap_s)


def test_speeds_that_no_user_has_give_a_warning():
    warned_network("259 km/h is an odd speed", user_trace=along_x(72.0 * np.arange(5)))
    with pytest.warns(nifgym.InputWarning, match="name their column time_days"):
        nifgym.NIFEnv(user_trace=along_x([0, 5], [43891.5, 43891.5001]))
    warned_network("20% of the steps are faster", user_trace=along_x([0, 1, 2, 3, 4, 90, 6, 7, 8, 9, 10]))


def test_rows_without_a_fix_are_left_out():
    log = {"time": range(5), "lat": [0, 45, "NaN", 45.0002, ""], "lon": [0, 9, "NaN", 9, ""]}
    assert read({name: list(values) for name, values in log.items()}).time_s.tolist() == [1, 3]


def test_several_rows_a_second_move_steadily_but_two_users_without_ids_are_refused():
    (found,) = speeds_kmh(along_x(3.0 * np.arange(50), np.arange(50) // 5), 9).values()
    assert_allclose(found, 54)
    assert_refused(
        "in two places", user_trace=along_x(np.arange(20) % 2 * 25 + np.arange(20), np.arange(20) // 2)
    )


@pytest.mark.parametrize(
    ("title", "unit_s"),
    [
        ("Time (minutes)", 60),
        ("time [h]", 3600),
        ("Time in hours", 3600),
        ("timeMillis", 1e-3),
        ("elapsed_msec", 1e-3),
        ("Time (ms since epoch)", 1e-3),
        ("Zeit (Minuten)", 60),
        ("days since start", 86_400),
        ("t_us", 1e-6),
        ("timestamp", 1),
        ("times", 1),
    ],
)
def test_a_unit_of_time_is_read_from_the_title(title, unit_s):
    log = {title: [0, 2 / unit_s], "x": [0, 5], "y": [0, 0]}
    assert_allclose(read(log, time=title).time_s, [0, 2])


def test_other_units_are_not_passed_over():
    warned_network(
        "unit 'ticks' is unknown", user_trace=along_x([0, 5]) | {"t (ticks)": [0, 9]}, columns={"time": 4}
    )
    assert_refused(
        "convert 'x .miles.'", user_trace=along_x([0, 5]) | {"x (miles)": [0, 9]}, columns={"x": 4}
    )
    assert read({"t": [0, 1], "th": [0, 7], "local_time": [5, 9], "x": [0, 5], "y": [0, 0]}).time_s[1] == 1


FORMS = [
    "%Y-%m-%dT%H:%M:%SZ",
    "%Y-%m-%d %H:%M:%S.0",
    "%Y-%m-%d %H:%M:%S.000000000+00",
    "%Y-%m-%dT%H:%M:%S,00+0000",
    "%Y-%m-%d %H:%M:%S UTC",
    "%Y.%m.%d_%H.%M.%S",
    "%Y/%m/%d %H:%M:%S",
    "%Y:%m:%d %H:%M:%S",
    "%Y%m%d%H%M%S",
    "%Y%m%dT%H%M%SZ",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d-%b-%Y %H:%M:%S",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%B %d, %Y %I:%M:%S %p",
]


@pytest.mark.parametrize("form", FORMS)
def test_any_moment_is_read_back_from_each_form_of_date(form):
    seconds = np.sort(np.random.default_rng(0).integers(10**9, 2 * 10**9, 40))
    texts = [datetime.datetime.fromtimestamp(each, datetime.timezone.utc).strftime(form) for each in seconds]
    log = {"time": texts, "lat": [45] * 40, "lon": [9] * 40}
    assert read(log).time_s.tolist() == seconds.tolist()


@pytest.mark.parametrize("zone", ["+01", "+0100", "+01:00", " GMT+1", " UTC+01:00"])
def test_an_offset_has_its_usual_sign(zone):
    assert (
        read(along_x([0, 5], [f"1970-01-02 01:00:0{second}.5{zone}" for second in (0, 1)])).time_s[0]
        == 86_400.5
    )


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024 08:00:00", "01/02/2024 08:00:05"], "row 0: .* the day or the month first"),
        (["13/02/2024 08:00:00", "02/14/2024 08:00:05"], "month first, but .* the day"),
        (["01/02/24 08:00:00", "01/02/24 08:00:05"], "is not seconds"),
        (["2024-02-01 08:00:00 CET", "2024-02-01 08:00:05 CET"], "is not seconds"),
        (["Feb 2024 08:00:00", "Feb 2024 08:00:05"], "is not seconds"),
        (["2024-02-30 08:00:00", "2024-02-30 08:00:05"], "is not seconds"),
    ],
)
def test_a_date_that_leaves_doubt_is_refused(times, message):
    assert_refused(message, user_trace=along_x([0, 5], times))


def test_one_late_date_settles_the_order_for_a_whole_long_file(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "PIECE_BYTES", 500)
    lines = [f"{1 + row // 25:02}/03/2020,08:00:{row % 25:02},45,9" for row in range(320)]
    found = read(saved(tmp_path / "a.csv", "\n".join(["date,time,lat,lon", *lines])))
    assert found.time_s.tolist() == [1583049600 + row // 25 * 86_400 + row % 25 for row in range(320)]


@pytest.mark.parametrize("end", ["", "\n"])
@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("rows", [8, 400])
def test_a_streamed_file_settles_its_decimal_mark_once(rows, mark, end, tmp_path, monkeypatch):
    """Only its middle row shows that the mark does not group thousands."""
    monkeypatch.setattr(streaming, "PIECE_BYTES", 500)
    lines = [
        f"{100 + row / 40:.3f};{200 + row / 4:.{2 if row == rows // 2 else 3}f};5" for row in range(rows)
    ]
    found = read(saved(tmp_path / "a.csv", "\n".join(["t;x;y", *lines]).replace(".", mark) + end))
    assert_allclose([found.time_s, found.xy[:, 0]], [100 + np.arange(rows) / 40, 200 + np.arange(rows) / 4])
    del lines[rows // 2]
    unsettled = saved(tmp_path / "b.csv", "\n".join(["t;x;y", *lines]).replace(".", mark) + end)
    assert_refused("row 2: .*decimals or thousands", user_trace=unsettled)


def test_sumos_csv_has_vehicles_and_persons_but_no_containers(tmp_path):
    found = read(INPUTS / "sumo_mixed.csv")
    assert found.names == ["0", "person 0", "bus", "rider", "1", "p1"]
    assert found.xy[found.user == 1][0].tolist() == [0.16, -4.8]
    assert_allclose(speeds_kmh(INPUTS / "sumo_fine_steps.csv", 0.15, 0.025)["car"], 50.4)
    own_type = (INPUTS / "sumo_mixed.csv").read_text().replace("DEFAULT_CONTAINERTYPE", "crate")
    warned_network("types crate were taken for users", user_trace=saved(tmp_path / "a.csv", own_type))


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        GPX.replace("UTF-8", "UTF-16").encode("utf-16"),
        "\ufeff" + GPX.replace("\n", "\r\n"),
        GPX.replace("<", "<g:").replace("<g:/", "</g:").replace("<g:?", "<?").replace("xmlns", "xmlns:g"),
        GPX.replace("</time>", "</time><extensions><time>7</time><name>x</name></extensions>"),
        GPX.replace(
            "<trk>", '<metadata><time>2001-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="1"/><trk>'
        ),
        GPX.replace("</trkpt>", "</trkpt></trkseg><trkseg>"),
        gzip.compress(GPX.encode()),
        zipped("walk.gpx", GPX),
        PLT.replace("\n", "\r\n"),
        PLT.rstrip(),
        zipped("walk.plt", PLT),
    ],
    ids=range(11),
)
def test_other_ways_to_save_the_walk(content, tmp_path):
    found = read(saved(tmp_path / "walk", content))
    assert found.names == ["walk"]
    assert_allclose(
        np.column_stack([found.time_s, found.lat_lon])[[0, -1]],
        [[1583049600, 45, 9], [1583049610, 45.0001, 9]],
        1e-12,
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GPX.replace("<gpx", '<!DOCTYPE gpx [<!ENTITY a "45">]><gpx'), "DOCTYPE"),
        (GPX.replace("time>", "desc>"), "no track point with a time"),
        (GPX.replace('lat="45.0001"', ""), "line 5: <trkpt> needs a lat"),
        (GPX.replace("<trk>", "<a>" * 200), "nested"),
        (GPX[:-30], "cut short"),
        (PLT.replace("45.00005", "north"), "row 8: lat is 'north'"),
    ],
    ids=range(6),
)
def test_a_wrong_log_is_refused_with_its_cause(content, message, tmp_path):
    assert_refused(message, user_trace=saved(tmp_path / "walk", content))


@pytest.fixture
def folder(tmp_path):
    for name, content in {
        "a/day.plt": PLT,
        "b/day.gpx": GPX,
        "b/bus.gpx": GPX,
        "README.txt": "Hello",
    }.items():
        (tmp_path / "logs" / name).parent.mkdir(parents=True, exist_ok=True)
        saved(tmp_path / "logs" / name, content)
    return tmp_path / "logs"


def test_each_file_of_a_folder_or_a_list_is_a_user_unless_it_has_ids(folder, tmp_path):
    assert read(folder).names == ["a/day", "b/bus", "b/day"]
    assert speeds_kmh(list(folder.glob("b/*.gpx")), 10).keys() == {"bus", "day"}
    days = [saved(tmp_path / f"{day}.csv", f"t,id,x,y\n{day},a,{day},0\n{day},b,0,{day}") for day in (1, 2)]
    assert speeds_kmh(days, 1).keys() == {"a", "b"}
    assert_refused("1.csv is in metres, but .*day.plt is in degrees", user_trace=[days[0], folder / "a"])
    saved(folder / "empty.txt", "")
    warned_network("were left out: empty.txt", user_trace=folder)
    saved(folder / "notes.txt", "We walked.")
    assert_refused("notes.txt has no header row", user_trace=folder)
    assert_refused("a list must hold the paths", user_trace=[])
    assert_refused("Wrap it in list", user_trace=folder.glob("b/*.gpx"))


def test_the_limit_holds_for_all_files_together(folder, monkeypatch):
    monkeypatch.setattr(samples, "MAX_SAMPLES", 6)
    assert_refused("more positions than the limit of 6", user_trace=folder)


def test_a_list_works_in_a_settings_file_a_stored_result_and_a_sweep(folder, capsys, tmp_path):
    config = saved(
        folder.parent / "a.toml", '[settings]\nuser_trace = ["logs/a", "logs/b/bus.gpx"]\nperiods = 3'
    )
    assert (
        run_cli(
            capsys, "benchmark", "nif", "--config", config, "--episodes", 1, "--json", tmp_path / "r.json"
        )[0]
        == 0
    )
    settings = {
        "user_trace": nifgym.BenchmarkResult.load(tmp_path / "r.json").settings["user_trace"],
        "periods": 3,
    }

    def power_w():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nifgym.InputWarning)
            swept = nifgym.sweep("nif", {"slots": [4]}, settings=settings, episodes=1, out=tmp_path / "sweep")
        return swept.results[0].mean("nif", "power_w")

    before = power_w()
    saved(folder / "a/day.plt", PLT.replace(",9.0,", ",9.001,"))
    assert power_w() != before
