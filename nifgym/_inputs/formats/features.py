"""The points of a map file, as a table."""

from typing import Any, NamedTuple

from nifgym._inputs.formats.columns import Columns
from nifgym._inputs.formats.rows import Rows, as_cell, check_row_count
from nifgym._inputs.input_log import InputLog, listed
from nifgym._support.errors import InputError

_COORDINATES = ("x", "y", "lat", "lon")  # The geometry is the place, whatever the properties repeat.


class Feature(NamedTuple):
    lon_lat: Any  # None if it is no point.
    properties: dict[str, Any]


def rows_of_features(features: list[Feature], where: str, columns: Columns, log: InputLog) -> Rows:
    check_row_count(where, len(features))
    points = {number: feature for number, feature in enumerate(features, 1) if feature.lon_lat}
    if not points:
        raise InputError(f"{where} has no feature that is a point.")
    if others := [number for number in range(1, len(features) + 1) if number not in points]:
        log.warn(f"{where}, feature {listed(others)}: not a point, so left out.")
    titles = list(dict.fromkeys(title for point in points.values() for title in point.properties))
    titles = [title for title in titles if columns.name_of(title) not in _COORDINATES][:500]
    cells = [
        tuple(map(as_cell, (*point.lon_lat, *map(point.properties.get, titles)))) for point in points.values()
    ]
    return Rows(["lon", "lat", *titles], 0, list(points), cells, row_word="feature")
