"""GeoJSON points, as a table of their properties and coordinates."""

import json
from typing import Any

from nifgym._scenarios.formats.rows import Columns, Rows, as_cell, check_row_count
from nifgym._scenarios.input_log import InputLog, listed
from nifgym._support.errors import InputError

_COORDINATES = ("x", "y", "lat", "lon")  # The geometry is the place, whatever the properties repeat.


def read_geojson(text: str, where: str, columns: Columns, log: InputLog) -> Rows:
    try:
        document = json.loads(text)
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        points = {number: _point(feature) for number, feature in enumerate(features, 1)}
        properties = [feature.get("properties") or {} for feature in features]
        titles = list(dict.fromkeys(title for entries in properties for title in entries))
        system = (document.get("crs") or {}).get("properties", {}).get("name")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where} is not valid GeoJSON: {error}.") from None
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{where} is not a GeoJSON collection of points: {error!r}.") from None
    check_row_count(where, len(points))
    numbers = [number for number, point in points.items() if point]
    if not numbers:
        raise InputError(f"{where} has no feature that is a point.")
    if others := [number for number, point in points.items() if not point]:
        log.warn(f"{where}, feature {listed(others)}: not a point, so left out.")

    titles = [title for title in titles if columns.name_of(title) not in (None, *_COORDINATES)]
    places = _in_degrees([points[number] for number in numbers], system, where)
    cells = [
        tuple(map(as_cell, (*place, *(properties[number - 1].get(title) for title in titles))))
        for number, place in zip(numbers, places, strict=True)
    ]
    return Rows(["lon", "lat", *titles], 0, numbers, cells, row_word="feature")


def _point(feature: dict[str, Any]) -> Any:
    """East and north, or None. A third coordinate is above sea level, and so no mast's height."""
    geometry = feature.get("geometry", feature) or {}
    coordinates = geometry.get("coordinates") or []
    if geometry.get("type") == "MultiPoint" and len(coordinates) == 1:
        return coordinates[0][:2]
    return coordinates[:2] if geometry.get("type") == "Point" and len(coordinates) >= 2 else None


def _in_degrees(points: list[Any], system: str | None, where: str) -> list[Any]:
    """Older files may name another coordinate system than longitude and latitude."""
    if system is None:
        return points
    import pyproj

    try:
        return list(pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True).itransform(points))
    except (pyproj.exceptions.ProjError, TypeError, ValueError) as error:
        raise InputError(f"{where} has the coordinate system {system!r}, which failed: {error}.") from None
