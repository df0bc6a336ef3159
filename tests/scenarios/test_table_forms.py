"""The forms in which lists of places really come, and `columns=` for all others."""

import io
import zipfile

import numpy as np
import openpyxl
import pyproj
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import nifgym
from support import INPUTS, assert_refused, network_and_warnings, quiet_network, saved, warned_network

LAT_LON = [[10, 20], [10.002, 20]]


def on_the_globe(path, **keywords):
    network = quiet_network(bs_positions=path, **keywords)
    return network.to_degrees(network.bs_xy)


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("name", "count", "apart_m", "columns"),
    [
        ("point_in_one_cell.csv", 3, 221, None),
        ("wkt.csv", 2, 221, None),
        ("sites.kml", 2, 221, None),
        ("units_row.csv", 2, 221, None),
        ("dms.csv", 2, 215, None),
        ("suffixed_xy.csv", 2, 200, None),
        ("one_csv.zip", 2, 200, None),
        ("no_header.csv", 2, 193, {"lon": 3, "lat": 4}),
        ("degrees.mat", 2, 221, {"lon": 1, "lat": 2}),
    ],
)
def test_ordinary_forms(name, count, apart_m, columns):
    xy = quiet_network(bs_positions=INPUTS / name, columns=columns).bs_xy
    assert len(xy) == count
    assert pdist(xy)[0] == pytest.approx(apart_m, abs=0.5)


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_chinese_headers(encoding, tmp_path):
    path = saved(tmp_path / "s.csv", (INPUTS / "chinese_header.csv").read_text("utf-8").encode(encoding))
    network = warned_network("merged", bs_positions=path, path_loss="uma")
    assert_allclose(network.to_degrees(network.bs_xy), [[30, 110], [30, 110.002]])
    assert network.bs_height_m.tolist() == [30, 25] and network.bs_names == ("甲-1", "乙-1")


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1252", ("Große Straße", "Köln")), ("cp1251", ("Восточная", "Западная")), ("gbk", ("东站", "西站"))],
)
def test_a_legacy_encoding_is_guessed_and_named(encoding, names, tmp_path):
    path = saved(tmp_path / "s.csv", "name,x,y\n{},0,0\n{},200,0".format(*names).encode(encoding))
    env = nifgym.NIFEnv(bs_positions=path)
    env.reset(seed=0)
    assert "guessed" in env.input_notes[0] and env.network.bs_names == names


@pytest.mark.parametrize(
    ("lat", "lon", "expected"),
    [
        ("10°30'36\"S", "1°5'W", (-10.51, -1 - 5 / 60)),
        ("-0 30 36", "20 06 00 E", (-0.51, 20.1)),
        ("10:30:36,0N", "E 20:06", (10.51, 20.1)),
        ("10N30'36''", "20E06'00\"", (10.51, 20.1)),
        ("10d30m36s", "20-06-00w", (10.51, -20.1)),
        ("10度30分36秒", "20\u00ba06.6\u2032", (10.51, 20.11)),
        ("10.5 S", "20,5°", (-10.5, 20.5)),
    ],
)
def test_degrees_minutes_and_seconds(lat, lon, expected):
    assert_allclose(on_the_globe({"lat": [lat], "lon": [lon]}), [expected])


@pytest.mark.parametrize("lat", ["10°30'E", "-10°30'S", "10°75'", "10.5°30'", "1°2'3'4", "10 30 36 12"])
def test_angles_that_make_no_sense_are_refused(lat):
    assert_refused("row 0: lat is", bs_positions={"lat": [lat], "lon": [20]})


@pytest.mark.parametrize(
    ("title", "form", "columns"),
    [
        ("the_geom", "SRID=4326;POINT Z ({lon} {lat} 5)", None),
        ("geometry", '{{"type": "Point", "coordinates": [{lon}, {lat}]}}', None),
        ("Location", "lat: {lat}, lng: {lon}", None),
        ("geo_point_2d", "{lat}, {lon}", None),
        ("lonlat", "({lon}, {lat})", None),
        ("where", "{lon} {lat}", {"lon_lat": "where"}),
        ("where", "POINT({lon} {lat})", {"point": 1}),
    ],
)
def test_points_in_one_cell(title, form, columns):
    cells = [form.format(lat=lat, lon=lon) for lat, lon in LAT_LON]
    assert_allclose(on_the_globe({title: cells}, columns=columns), LAT_LON)


def test_a_bare_pair_is_not_guessed():
    assert_refused(r"columns=\{'lat_lon': 'location'\}", bs_positions={"location": ["10, 20", "10.002, 20"]})
    assert_allclose(on_the_globe({"location": ["120, 20"]}), [[20, 120]])


def test_a_named_coordinate_system_is_followed():
    lat, lon = np.array([[48.139, 11.575], [48.1374, 11.575]]).T
    x, y = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(lon, lat)
    for sites in ({"x_3857": x, "y_3857": y}, {"wkt": list(map("SRID=3857;POINT({} {})".format, x, y))}):
        assert_allclose(on_the_globe(sites), np.c_[lat, lon])


def test_a_number_that_is_no_fitting_system_changes_nothing():
    sites = {"X_2000": [3400000, 3400300], "Y_2000": [500000] * 2}
    assert pdist(warned_network("do not fit", bs_positions=sites).bs_xy) == 300


def test_rarer_titles_do_not_change_a_table_that_has_the_usual_ones():
    lat, lon = np.transpose(LAT_LON)
    extras = {"X_ITM": [0, 0], "Y_ITM": [0, 221], "X_UTM": [5, 5], "location": ["here", "there"]}
    assert_allclose(on_the_globe({"lat": lat, "lon": lon} | extras), LAT_LON)


def test_a_row_of_units(tmp_path):
    path = saved(tmp_path / "s.csv", "x;y;height\n[m];[m];ft\n0;0;100\n200;0;50")
    assert_allclose(quiet_network(bs_positions=path, path_loss="uma").bs_height_m, [30.48, 15.24])
    assert_refused("x is in 'km'", bs_positions=saved(path, "x,y\nkm,km\n0,0\n20,0"))
    assert_refused("lon is in 'deg W'", bs_positions=saved(path, "lat,lon\ndeg N,deg W\n40,74"))
    assert_refused("height is in 'm AMSL'", bs_positions=saved(path, "x,y,z\nm,m,m AMSL\n0,0,540"))
    assert_refused("convert 'E_ft'", bs_positions={"E_ft": [0], "N_ft": [0]}, columns={"x": 1, "y": 2})


def test_kml_gives_names_data_and_heights_above_the_ground(tmp_path):
    text = (INPUTS / "sites.kml").read_text()
    text = text.replace(
        "20.000,10.000,0</coordinates>", "20,10,31</coordinates><altitudeMode>relativeToGround</altitudeMode>"
    )
    data = '<ExtendedData><Data name="height"><value>12</value></Data></ExtendedData>'
    path = zipped(
        tmp_path / "s.kmz", **{"doc.kml": text.replace("B</name>", f"B</name>{data}"), "pin.png": ""}
    )
    network = quiet_network(bs_positions=path, path_loss="uma")
    assert network.bs_names == ("A", "B") and network.bs_height_m.tolist() == [31, 12]
    assert_refused(
        "DOCTYPE", bs_positions=saved(tmp_path / "s.kml", text.replace("<kml", "<!DOCTYPE kml><kml"))
    )


def test_a_zip_of_two_tables_is_refused(tmp_path):
    assert_refused("a.csv, b.csv", bs_positions=zipped(tmp_path / "s.zip", **{"a.csv": "", "b.csv": ""}))


def test_matlab_vectors_and_sparse_arrays(tmp_path):
    network = quiet_network(bs_positions=INPUTS / "two_sites.csv", user_positions=INPUTS / "x_and_y.mat")
    assert network.user_xy.tolist() == [[30, 30], [170, 30]]
    scipy.io.savemat(tmp_path / "s.mat", {"sites": scipy.sparse.csc_matrix([[0, 0], [200.0, 0]])})
    assert quiet_network(bs_positions=tmp_path / "s.mat").bs_xy.tolist() == [[0, 0], [200, 0]]


def test_a_visible_sheet_goes_before_a_hidden_one(tmp_path):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for sheet, x_m in ((book.active, 1), (book.create_sheet("shown"), 2)):
        sheet.append(["x", "y"])
        sheet.append([x_m, 0])
    book.worksheets[0].sheet_state, book.active = "hidden", 1
    book.save(stream)
    path = saved(tmp_path / "s.xlsx", stream.getvalue())
    assert warned_network("only the sheet 'shown'", bs_positions=path).bs_xy.tolist() == [[2, 0]]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Y_POS_N,b,c,d\n10,0,0,20\n10.002,0,0,20", {"lat": "Y_POS_N", "lon": 4}),
        ("My sites\na,b\n10,20\n10.002,20", {"latitude": 1, "longitude": 2}),
        ("A;10,000;20,0\nB;10,002;20,0", {"lat": 2, "lon": 3}),
        ("Title,,\nA &amp; B,10,20\nC,10.002,20", {"lat": 2, "lon": 3}),
        ("# a, b\n10 20\n10.002 20", {"lat": 1, "lon": 2}),
        ("lat,lon\n20,10\n20,10.002", {"lat": "lon", "lon": "lat"}),
        ("x,y,a,b\n0,0,10,20\n0,500,10.002,20", {"lat": "a", "lon": "b"}),
        ("lat,latitude,lon\n1,10,20\n1,10.002,20", {"lat": 2}),
    ],
)
def test_columns_by_title_or_number(text, columns, tmp_path):
    assert_allclose(on_the_globe(saved(tmp_path / "s.csv", text), columns=columns), LAT_LON)


def test_columns_reads_traces_and_paths_and_can_be_given_for_each_table(tmp_path):
    walk = saved(tmp_path / "t.csv", "".join(f"ada,{time},{time % 200},50\n" for time in range(90_000)))
    trace = {"id": 1, "time": 2, "x": 3, "y": 4}
    for columns in (trace, {"user_trace": trace}):
        env = nifgym.NIFEnv(bs_positions=INPUTS / "two_sites.csv", user_trace=walk, columns=columns)
        assert any("90,000 positions" in note for note in env.input_notes)
    paths = {"bs": [0], "user": [0], "bs_x": [0], "bs_y": [0], "user_x": [50], "user_y": [0]}
    paths |= {"g": [-90], "aod_azimuth_deg": [0]}
    assert_array_equal(
        network_and_warnings(channels=paths, columns={"path_gain_db": "g"})[0].user_xy, [[50, 0]]
    )


@pytest.mark.parametrize(
    ("message", "name", "columns"),
    [
        (r"1: 'town', 2: '1-0', 3: '110.000'.*columns=", "no_header.csv", None),
        (r"columns=\{'lon': 1, 'lat': 2\}", "degrees.mat", None),
        (r"lacks column 'east'. It has 1: 'name', 2: 'x'", "two_sites.csv", {"x": "east"}),
        ("lacks column 9", "two_sites.csv", {"height": 9}),
        ("out of x, y, lat, lon", "two_sites.csv", {"colour": 1}),
        ("number from 1", "two_sites.csv", {"x": 0}),
        ("under bs_positions", "two_sites.csv", {"user_positions": {"x": 1}}),
    ],
)
def test_errors_list_the_columns_and_show_the_keyword(message, name, columns):
    assert_refused(message, bs_positions=INPUTS / name, columns=columns)
