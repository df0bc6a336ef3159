"""What people hold in hand: DataFrames, workbooks, GeoJSON, compressed files and arrays."""

import gzip
import io
import json
import pickle

import numpy as np
import openpyxl
import pyproj
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import nifgym
from nifgym._support import files
from support import DATA, INPUTS, assert_refused, quiet_network, run_cli, same, saved, warned_network

DEGREES, METRES, PATHS = INPUTS / "latitude_longitude.csv", INPUTS / "metres.csv", DATA / "paths.csv"
TABLES = pytest.mark.parametrize(
    ("keyword", "source"), [("bs_positions", DEGREES), ("bs_positions", METRES), ("channels", PATHS)]
)


def assert_same_network(keyword, given, source):
    assert same(*(vars(quiet_network(**{keyword: form}, users_per_cell=3)) for form in (given, source)))


def as_workbook(source, path):
    book = openpyxl.Workbook()
    book.active.append(["About these data"])
    sheet = book.create_sheet("Data")
    sheet.append(["A title"]), sheet.append([])
    for line in source.read_text().splitlines():
        sheet.append([float(cell) if cell[-1].isdigit() else cell for cell in line.split(",")])
    book.save(path)
    return path


@TABLES
def test_a_workbook_and_a_compressed_file(keyword, source, tmp_path):
    assert_same_network(keyword, as_workbook(source, tmp_path / "a.xlsx"), source)
    assert_same_network(keyword, saved(tmp_path / "a.csv.gz", gzip.compress(source.read_bytes())), source)


@TABLES
def test_a_dataframe_is_read_by_its_column_names(keyword, source, tmp_path):
    frame = pytest.importorskip("pandas").read_csv(source).assign(note=np.nan)
    assert_same_network(keyword, frame[frame.columns[::-1]], source)
    assert_same_network(keyword, frame.to_records(index=False), source)
    nifgym.benchmark("nif", settings={keyword: frame, "users_per_cell": 3}, episodes=1).save(
        tmp_path / "r.json"
    )
    assert_same_network(keyword, nifgym.BenchmarkResult.load(tmp_path / "r.json").settings[keyword], source)


def test_a_dataframe_without_known_names():
    frame = pytest.importorskip("pandas").DataFrame([[0, 0], [180, 5]])
    assert quiet_network(bs_positions=frame).bs_xy.tolist() == [[0, 0], [180, 5]]
    warned_network("taken as x and y", bs_positions=frame.set_axis(["a", "b"], axis=1))
    assert_refused("lacks the columns lon", bs_positions=frame.set_axis(["lat", "b"], axis=1))


def geojson(points, **more):
    features = [
        {
            "type": "Feature",
            "properties": {"site_id": name, "lat": 0},
            "geometry": {"type": "Point", "coordinates": point},
        }
        for name, point in zip("ABC", points, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features, **more}


def test_geojson_points(tmp_path):
    lon_lat = [[10, 50, 312], [10.0025, 50, 315], [10.0012, 50.0014, 320]]
    document = geojson(lon_lat)
    assert_same_network("bs_positions", saved(tmp_path / "a.geojson", json.dumps(document)), DEGREES)

    web_map = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).itransform(lon_lat)
    projected = geojson(
        list(web_map), crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    )
    network = quiet_network(bs_positions=saved(tmp_path / "b.json", json.dumps(projected)))
    assert_allclose(network.bs_xy, quiet_network(bs_positions=DEGREES).bs_xy, atol=1e-6)

    document["features"].append(
        {"type": "Feature", "geometry": {"type": "LineString", "coordinates": lon_lat}}
    )
    warned_network("feature 4: not a point", bs_positions=saved(tmp_path / "a.geojson", json.dumps(document)))
    assert_refused("not valid GeoJSON", bs_positions=saved(tmp_path / "a.geojson", json.dumps(document)[:-9]))


def test_positions_in_array_files(tmp_path):
    xy = quiet_network(bs_positions=METRES).bs_xy
    (
        np.save(tmp_path / "a.npy", xy),
        np.savez(tmp_path / "a.npz", sites=xy),
        savemat(tmp_path / "a.mat", {"s": xy}),
    )
    for suffix in ("npy", "npz", "mat"):
        assert_same_network("bs_positions", tmp_path / f"a.{suffix}", xy)


def test_no_pickle_is_ever_loaded(tmp_path):
    class Marks:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    np.save(tmp_path / "a.npy", np.array([Marks()]))
    np.savez(tmp_path / "a.npz", gain=np.array([Marks()]), cell=[0])
    saved(tmp_path / "a.pkl", pickle.dumps(Marks()))
    for name in ("a.npy", "a.npz", "a.pkl"):
        (
            assert_refused("pickle", bs_positions=tmp_path / name),
            assert_refused("pickle", channels=tmp_path / name),
        )
    assert not (tmp_path / "loaded").exists()


def test_the_size_limit_holds_after_unpacking(tmp_path, monkeypatch):
    zeros = np.zeros((20_000, 2))
    (
        np.savez_compressed(tmp_path / "a.npz", zeros),
        savemat(tmp_path / "a.mat", {"s": zeros}, do_compression=True),
    )
    saved(tmp_path / "a.gz", gzip.compress(b"x,y\n" + b"0,0\n" * 20_000))
    as_workbook(METRES, tmp_path / "a.xlsx")
    monkeypatch.setattr(files, "MAX_BYTES", 10_000)
    for path in tmp_path.iterdir():
        assert_refused("larger than the limit .* once unpacked", bs_positions=path)


def test_a_file_that_is_cut_short_is_named(tmp_path):
    stream = io.BytesIO()
    savemat(stream, {"s": np.ones((50, 2))})
    np.save(tmp_path / "a.npy", np.ones((50, 2)))
    for whole in (gzip.compress(METRES.read_bytes()), stream.getvalue(), (tmp_path / "a.npy").read_bytes()):
        assert_refused("damaged", bs_positions=saved(tmp_path / "cut", whole[:-20]))
    assert_refused("'-v7'", bs_positions=saved(tmp_path / "new.mat", b"MATLAB 7.3".ljust(126) + b"IM"))


def test_a_quoted_version_in_toml(capsys):
    assert "2 episodes" in run_cli(capsys, "benchmark", "nif", "--config", INPUTS / "quoted_version.toml")[1]
