"""Stations or users from a file, a DataFrame or an array, as the rows give them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from nifgym._scenarios.formats.array_file import is_array_file, read_arrays
from nifgym._scenarios.formats.rows import Columns
from nifgym._scenarios.formats.table import Table
from nifgym._scenarios.input_log import InputLog
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym._support.files import read_bytes

_FAR_M = 1e9
_FOOT_M = 0.3048
_HEIGHT = re.compile(r"(\d+(?:[.,]\d+)?)\s*(m|meters?|metres?|(ft|feet|'))?\.?", re.IGNORECASE)
_DEGREES = "(deg(rees)?|dd|dec(imal)?(deg(rees)?)?|wgs84|n|e)?"


def _columns(owner: str, labels: dict[str, str]) -> Columns:
    own = f"({owner}|gps|geo)?"
    # Elevation and altitude are above sea level, and so are no antenna's height.
    height = f"{own}(z|(ant(enna)?|mast|tower|structure)?(height|ht)(agl)?)(m|meters|metres|ft|feet)?|agl"
    titles = {
        "x": f"{own}(x|easting)m?",
        "y": f"{own}(y|northing)m?",
        "lat": f"{own}lat(itude)?{_DEGREES}",
        "lon": f"{own}(lon(g(itude)?)?|lng){_DEGREES}",
        "height": height,
    }
    return Columns(titles | labels, [["x", "y"], ["lat", "lon"]])


# Names are shown from the first of these columns that a file has.
STATION_LABELS = {
    "bs": "bs(id)?|station",
    "name": "(site|station)?name|site",
    "id": "(site|station|tower)?id",
    "cell": "cell(id)?|cid",
}
USER_LABELS = {"user": "user(id)?", "name": "name", "id": "id"}
_STATION_COLUMNS = _columns("bs|site|station|tower|cell|antenna", STATION_LABELS)
_USER_COLUMNS = _columns(
    "user|ue", USER_LABELS | {"bs": "bs(id)?|station(id)?|site(id)?", "cell": "cell(id)?"}
)


class Places:
    """`xy` and `lat_lon` are (count, 2), or None if the rows lack them."""

    def __init__(self, keyword: str, given: Any, log: InputLog) -> None:
        is_stations = keyword == "bs_positions"
        table = self.table = _table(keyword, given, _STATION_COLUMNS if is_stations else _USER_COLUMNS, log)
        self.where = table.where
        pairs = [pair for pair in (("x", "y"), ("lat", "lon")) if all(name in table for name in pair)]
        # A pair of columns that is empty throughout says nothing.
        pairs = [pair for pair in pairs if any(table.texts(pair[0]))] or pairs[:1]
        _leave_out_unplaced(table, pairs, log)
        self.xy = _metres(table) if ("x", "y") in pairs else None
        self.lat_lon = _degrees(table) if ("lat", "lon") in pairs else None
        labels = [
            table.texts(name) for name in (STATION_LABELS if is_stations else USER_LABELS) if name in table
        ]
        self.aliases = list(zip(*labels, strict=True)) or [(str(index),) for index in range(len(table))]
        self.names = [next(filter(None, names), str(index)) for index, names in enumerate(self.aliases)]
        titles = ", ".join(repr(title) for title in table.titles.values())
        log.note(
            f"{table.where}: {len(table):,} {'stations' if is_stations else 'users'}, from the columns "
            f"{titles}."
        )

    def heights_m(self) -> np.ndarray | None:
        """(count,), with NaN where a row gives none; or None if no row does."""
        if "height" not in self.table:
            return None
        column_in_feet = re.search(r"(ft|feet)\W*$", self.table.titles["height"], re.IGNORECASE)
        heights_m = np.full(len(self.table), np.nan)
        for index, text in enumerate(self.table.texts("height")):
            if match := _HEIGHT.fullmatch(text):
                in_feet = match[3] or (column_in_feet and not match[2])
                heights_m[index] = float(match[1].replace(",", ".")) * (_FOOT_M if in_feet else 1)
        is_blank = all(text.strip("0.,") == "" for text in self.table.texts("height"))
        return None if is_blank else heights_m


def _table(keyword: str, given: Any, columns: Columns, log: InputLog) -> Table:
    if isinstance(given, str):
        path = Path(given).expanduser()
        if not is_array_file(data := read_bytes(path)):
            return Table.from_file(path, data, columns, log)
        arrays = list(read_arrays(path, data).values())
        if len(arrays) != 1:
            raise InputError(
                f"{path} holds {len(arrays)} arrays, but {keyword} needs one, of shape (count, 2)."
            )
        keyword, given = str(path), arrays[0]
    if isinstance(given, dict) and len(given) in (2, 3) and not any(map(columns.name_of, given)):
        log.warn(
            f"{keyword}: the columns {', '.join(map(repr, given))} were taken as x and y, in that order."
        )
        given = dict(zip("xyz", given.values(), strict=False))
    if not isinstance(given, dict):
        width = 3 if len(given) and np.shape(given[0]) == (3,) else 2
        values = checked_array(keyword, given, (max(len(given), 1), width), -_FAR_M, _FAR_M)
        given = dict(zip("xyz", values.T.tolist(), strict=False))
    return Table.from_columns(keyword, given, columns, log)


def _leave_out_unplaced(table: Table, pairs: list[tuple[str, str]], log: InputLog) -> None:
    """Exports list some sites without a place. Half a place is a mistake, and stays an error."""
    placed = np.any([np.array(table.texts(name)) != "" for pair in pairs for name in pair], axis=0)
    if placed.any() and not placed.all():
        log.warn(f"{table.at(np.flatnonzero(~placed))}: no coordinates, so left out.")
        table.keep(np.flatnonzero(placed).tolist())


def _metres(table: Table) -> np.ndarray:
    xy = table.numbers("x", "y")
    if (wrong := (abs(xy) > _FAR_M).any(axis=1)).any():
        raise table.error(wrong.argmax(), f"{tuple(xy[wrong.argmax()].tolist())} is no position in metres")
    return xy


def _degrees(table: Table) -> np.ndarray:
    lat_lon = table.numbers("lat", "lon", below_1000=True)
    if (wrong := (abs(lat_lon) > (90, 360)).any(axis=1)).any():
        lat, lon = lat_lon[wrong.argmax()]
        hint = "Are the two swapped" if abs(lon) <= 90 and abs(lat) <= 180 else "Are they metres, for x and y"
        raise InputError(
            f"{table.at([wrong.argmax()])}: latitude {lat:g} and longitude {lon:g} are not on the globe. "
            f"{hint}?"
        )
    return lat_lon
