"""The coordinates in a list of stations or users, as metres, degrees or both."""

import contextlib
import re

import numpy as np

from nifgym._inputs.formats.columns import key_of
from nifgym._inputs.formats.point_column import points_in
from nifgym._inputs.formats.points import in_degrees
from nifgym._inputs.formats.rows import FAR_M
from nifgym._inputs.formats.table import Table
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError

_Pairs = np.ndarray | None


def positions_in(table: Table, log: InputLog) -> tuple[_Pairs, _Pairs]:
    """Metres and degrees, each (rows, 2) or None. Rows without a place leave the table."""
    groups = [names for names in table.columns.required if all(name in table for name in names)]
    filled = {name: table.filled(name) for names in groups for name in names}
    groups = [names for names in groups if filled[names[0]].any()] or groups[:1]  # Empty ones say nothing.
    # Exports list some sites without a place. Half a place is a mistake, and stays an error.
    placed = np.any([filled[name] for names in groups for name in names], axis=0)
    if placed.any() and not placed.all():
        log.warn(f"{table.at(np.flatnonzero(~placed))}: no coordinates, so left out.")
        table.keep(np.flatnonzero(placed).tolist())

    if len(groups[0]) == 1:
        xy, lat_lon = points_in(table, groups[0][0], log)
    else:
        xy = table.numbers("x", "y") if ["x", "y"] in groups else None
        lat_lon = table.degrees() if ["lat", "lon"] in groups else None
    if xy is not None and (wrong := ~(abs(xy) <= FAR_M).all(axis=1)).any():
        raise table.error(wrong.argmax(), f"{tuple(xy[wrong.argmax()].tolist())} is no position in metres")
    if xy is not None and lat_lon is None and (system := _system_named_by(table.titles.get("x", ""))):
        lat_lon = _within_system(xy, system, table, log)
    if lat_lon is not None:
        _check_on_globe(table, lat_lon)
    return xy, lat_lon


def _system_named_by(title: str) -> str | None:
    if "merc" in title.lower():
        return "EPSG:3857"
    code = re.search(r"(?:^(?:x|easting|east)?(?:epsg)?)(\d{4,5})(?:x|easting|east)?m?$", key_of(title))
    return code and f"EPSG:{code[1]}"


def _within_system(xy: np.ndarray, system: str, table: Table, log: InputLog) -> _Pairs:
    """The degrees, unless they lie far outside the system's area: the number then means something else."""
    import pyproj

    title = f"{table.where}: by its title, {table.titles['x']!r} is in the coordinate system {system}"
    with contextlib.suppress(InputError, pyproj.exceptions.CRSError):
        area, lon_lat = pyproj.CRS(system).area_of_use, np.array(in_degrees(xy, system, table.where))
        lon, lat = np.median(lon_lat, axis=0)
        if (
            area
            and area.south - 3 < lat < area.north + 3
            and (area.west > area.east or area.west - 5 < lon < area.east + 5)
        ):
            log.note(f"{title}.")
            return lon_lat[:, ::-1]
    log.warn(f"{title}, but the places do not fit that. So x and y were taken as metres east and north.")
    return None


def _check_on_globe(table: Table, lat_lon: np.ndarray) -> None:
    if (wrong := ~(abs(lat_lon) <= (90, 360)).all(axis=1)).any():
        lat, lon = lat_lon[wrong.argmax()]
        hint = "Are the two swapped" if abs(lon) <= 90 and abs(lat) <= 180 else "Are they metres, for x and y"
        raise InputError(
            f"{table.at([wrong.argmax()])}: latitude {lat:g} and longitude {lon:g} are not on the globe. "
            f"{hint}? Say which column is which with columns=."
        )
