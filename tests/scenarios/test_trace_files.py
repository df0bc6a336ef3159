"""One small trace in every format, and files that are wrong."""

import gzip
import tracemalloc
import warnings

import gymnasium
import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym._inputs.formats import samples
from nifgym._inputs.formats.trace_file import read_trace
from nifgym._inputs.formats.trace_table import TRACE_COLUMNS
from nifgym._inputs.input_log import InputLog
from nifgym._support import streaming
from nifgym.model.regions import to_degrees, to_metres
from support import assert_refused, saved

# A car goes east at 10 m/s, and a person north at 1 m/s.
ROWS = [
    (t, name, x + east * t, y + north * t)
    for t in range(5)
    for name, x, y, east, north in [("car", 1000, 500, 10, 0), ("ped", 1040, 530, 0, 1)]
]
ORIGIN = (52.43, 13.53)
IN_DEGREES = [(t, name, *to_degrees([x - 1000, y - 500], ORIGIN)[::-1].round(8)) for t, name, x, y in ROWS]


def fcd(rows, clock=str):
    tags = {"car": "vehicle", "ped": "person"}
    steps = (
        f'<timestep time="{clock(time)}">\n'
        + "".join(
            f'<{tags[name]} id="{name}" x="{x}" y="{y}" speed="1"/>\n' for t, name, x, y in rows if t == time
        )
        + '<container id="box" x="0" y="0"/></timestep>\n'
        for time in range(6)
    )
    return f'<?xml version="1.0"?>\n<!-- <time/> -->\n<fcd-export>\n{"".join(steps)}</fcd-export>\n'


def table(header, rows, line="{},{},{},{}"):
    return "\n".join([header, *(line.format(*row) for row in rows)]) + "\n"


SUMO_HEADER = "timestep_time;vehicle_id;vehicle_x;vehicle_y"
NS2 = """# made by hand; setdest is explained elsewhere
$node_(ped) set X_ 1040.0
$node_(ped) set Y_ 530
$node_(ped) set Z_ 0
$ns_ at 0.0 "$node_(ped) setdest 1040 534 1.0"
$ns_ at 2 "$node_(car) setdest 1040 500 10"
$god_ set-dist 0 1 2
$node_(car) set X_ 1e3
$node_(car) set Y_ 500
$ns_ at 0 "$node_(car) setdest 2000 500 10";
"""
FILES = {
    "SUMO's XML": fcd(ROWS),
    "gzipped": gzip.compress(fcd(ROWS).encode()),
    "with a clock": fcd(ROWS, "00:00:0{}".format),
    "in degrees": fcd(IN_DEGREES),
    "SUMO's CSV": table(SUMO_HEADER, ROWS, "{};{};{};{}") + "5.00;;;\n",
    "SUMO's CSV in degrees": table(SUMO_HEADER, IN_DEGREES, "{};{};{};{}"),
    "with persons apart": table(SUMO_HEADER + ";person_id;person_x;person_y", ROWS[::2], "{};{};{};{};;;")
    + table("", ROWS[1::2], "{};;;;{};{};{}"),
    "with all in one set of columns": table(
        "timestep_time;container_id;container_x;container_y;container_type;container_lane;container_edge",
        [(0, "box", 0, 0, "DEFAULT_CONTAINERTYPE;;ab"), (1, "box", 1, 0, "DEFAULT_CONTAINERTYPE;;ab")]
        + [(*row, "truck;ab_0;" if row[1] == "car" else "DEFAULT_PEDTYPE;;ab") for row in ROWS],
        "{};{};{};{};{}",
    ),
    "GPX": '<gpx xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>'.format(
        "".join(
            f"<trk><name>{name}</name><trkseg>"
            + table(
                "",
                IN_DEGREES[at::2],
                '<trkpt lat="{3}" lon="{2}"><time>2024-01-31T08:00:0{0}Z</time></trkpt>',
            )
            + "</trkseg></trk>"
            for at, name in enumerate(["car", "ped"])
        )
    ),
    "points": table("time;id;geometry", IN_DEGREES, "31/01/2024 08:00:0{};{};POINT({} {})"),
    "ns-2": NS2,
    "backwards, with repeats": table("t,id,x,y", ROWS[::-1] + ROWS[:2]),
    "UTF-16": table("Time (s)\tUser ID\tX (m)\tY (m)", ROWS, "{}\t{}\t{}\t{}").encode("utf-16"),
    "milliseconds": table("track_id,timestamp_ms,x,y", ROWS, "{1},{0}000,{2},{3}"),
    "dates": table("timestamp,taxi_id,longitude,latitude", IN_DEGREES, "2024-01-31T08:00:0{}Z,{},{},{}"),
    "a date beside the time": table("date,time,id,x,y", ROWS, "2024-01-31,08:00:0{},{},{},{}"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FILES)
def test_every_form_gives_the_same_walk(form, tmp_path):
    path = saved(tmp_path / "trace", FILES[form])
    env = gymnasium.make("NIFmmWave-v0", user_trace=path, period_ms=500, periods=9).unwrapped
    env.reset(seed=0)
    assert env.network.user_names == ("car", "ped") and "2 users" in " ".join(env.input_notes)
    for period in range(9):
        xy = env.network.user_xy
        if env.network.origin_deg:
            xy = to_metres(env.network.to_degrees(xy), ORIGIN) + np.array([1000, 500])
        assert_allclose(xy, [[1000 + 5 * period, 500], [1040, 530 + period / 2]], atol=0.01)
        env.step(env.action_space.sample())


def test_an_ns2_node_waits_stops_and_jumps(tmp_path):
    commands = [
        '1 "$n0 setdest 30 40 5"',
        '3 "$n0 setdest 90 90 0"',
        '5 "$n0 set X_ -20"',
        '6 "$n0 setdest -20 10 1"',
    ]
    text = "$n0 set X_ 0\n$n0 set Y_ 0\n" + "".join(f"$ns at {command}\n" for command in commands)
    read = read_trace(str(saved(tmp_path / "a.tcl", text)), TRACE_COLUMNS, InputLog())
    at = [np.interp([1, 2, 4.9, 5, 7, 8], read.time_s, values) for values in read.xy.T]
    assert_allclose(np.transpose(at), [[0, 0], [3, 4], [6, 8], [-20, 8], [-20, 9], [-20, 10]])
    assert read.time_s.max() == 8


def test_a_person_with_a_vehicles_id_is_another_user(tmp_path):
    text = fcd(ROWS).replace('"car"', '"0"').replace('"ped"', '"0"')
    assert read_trace(str(saved(tmp_path / "a.xml", text)), TRACE_COLUMNS, InputLog()).names == [
        "0",
        "person 0",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            '<!DOCTYPE a [<!ENTITY b "1000">]>\n' + fcd(ROWS).partition("\n")[2].replace("1000", "&b;"),
            "line 1: it has a DOCTYPE",
        ),
        (fcd(ROWS)[:-40], "cut short"),
        (gzip.compress(fcd(ROWS).encode())[:-20], "damaged gzip"),
        ("<routes/>", "not the <fcd-export>"),
        (fcd(ROWS).replace(' x="1010"', ""), "line 9: <vehicle> has no x"),
        (fcd(ROWS).replace('"1010"', '"nan"'), "'car' at time 1 has no usable"),
        (NS2.replace("1040.0", "[expr rand()*500]"), "line 2: .* not run"),
        (NS2.replace("$node_(car) set Y_ 500", ""), r"\$node_\(car\) has no first position"),
        (table("t,id,x,y", [*ROWS, (1, "car", 0, 0)]), "'car' at time 1 is in two places"),
        (table("t,id,x,y", IN_DEGREES), "name their columns lat and lon"),
        (table("t,id,lat,lon", ROWS), "not on the globe"),
        (table("t,id,x,y", ROWS[:2]), "no user with positions at two times"),
        (table("frame,id,x,y", ROWS), "the header lacks time"),
        (table("timestamp,id,x,y", ROWS, "170000000{}000,{},{},{}"), "time_ms"),
        (table("time,id,x,y", ROWS, "01/02/2024 08:00:0{},{},{},{}"), "row 2: the time '01/02/2024"),
        ("", "no header row"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_wrong_file_is_refused_with_its_cause(content, message, tmp_path):
    assert_refused(message, user_trace=saved(tmp_path / "trace", content))


def test_a_long_table_is_read_in_pieces_and_its_rows_keep_their_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "PIECE_BYTES", 500)
    rows = [(t, "é", t, -t) for t in range(1000)]
    read = read_trace(
        str(saved(tmp_path / "a.csv", table("A title\nt,id,x,y", rows).replace("\n", "\r\n"))),
        TRACE_COLUMNS,
        InputLog(),
    )
    assert read.names == ["é"] and read.xy.tolist() == [[t, -t] for t in range(1000)]
    rows[900] = (900, "é", "far", 0)
    assert_refused(
        "row 903: x is 'far'", user_trace=saved(tmp_path / "b.csv", table("A title\nt,id,x,y", rows))
    )


def test_large_files_are_not_held_whole_and_have_limits(tmp_path, monkeypatch):
    text = fcd(ROWS).replace("<timestep", '<note text="{}"/>'.format("x" * 1000) * 8000 + "<timestep")
    path = saved(tmp_path / "a.xml.gz", gzip.compress(text.encode(), 1))
    tracemalloc.start()
    read_trace(str(path), TRACE_COLUMNS, InputLog())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < len(text) / 4
    monkeypatch.setattr(samples, "MAX_SAMPLES", 4)
    for form in ("SUMO's XML", "SUMO's CSV", "ns-2", "GPX"):
        assert_refused("more positions than the limit of 4", user_trace=saved(tmp_path / form, FILES[form]))
    monkeypatch.setattr(streaming, "MAX_STREAMED_BYTES", 2**22)
    assert_refused("larger than the limit", user_trace=saved(tmp_path / "b.xml.gz", path.read_bytes()))


@pytest.mark.parametrize("form", FILES)
def test_any_damage_gives_a_network_or_an_input_error(form, tmp_path):
    rng, content = np.random.default_rng(0), FILES[form]
    for attempt in range(40):
        data = bytearray(content if isinstance(content, bytes) else content.encode())
        start = rng.integers(len(data))
        data[start : start + rng.integers(8)] = rng.choice(
            list(b'09e-.,;:"<>\n \0\xff'), rng.integers(4)
        ).tolist()
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", nifgym.InputWarning)
            try:
                env = gymnasium.make("NIFmmWave-v0", user_trace=saved(tmp_path / str(attempt), bytes(data)))
            except nifgym.InputError:
                continue
            env.reset(seed=0)
            assert np.isfinite(env.step(env.action_space.sample())[1])
