"""Reading and checking a file of propagation paths."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from nifgym._scenarios.table import Table
from nifgym._support.errors import InputError

MUNICH_FILE = Path(__file__).parents[1] / "_data" / "munich_paths.csv"

_COLUMNS = {
    "bs": ("bs_id", "station"),
    "user": ("user_id",),
    "bs_x": ("bs_x_m",),
    "bs_y": ("bs_y_m",),
    "user_x": ("user_x_m",),
    "user_y": ("user_y_m",),
    "path_gain_db": (),
    "aod_azimuth_deg": (),
}
_SAME_PLACE_M = 1e-3


class PathSet(NamedTuple):
    """K stations, U candidate users and P paths, sorted by user and then by station."""

    station_names: list[str]
    user_names: list[str]
    bs_xy: np.ndarray  # (K, 2)
    user_xy: np.ndarray  # (U, 2)
    user: np.ndarray  # (P,)
    station: np.ndarray  # (P,)
    gain: np.ndarray  # (P,), linear
    azimuth_deg: np.ndarray  # (P,)
    station_line: list[int]  # The row of the file that first names each station.


def _places(
    table: Table, what: str, names: list[str], owner: np.ndarray, xy: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each name's one position, and the entry that first gives it."""
    first = np.unique(owner, return_index=True)[1]
    moved = (abs(xy - xy[first][owner]) > _SAME_PLACE_M).any(axis=1)
    if moved.any():
        index = moved.argmax()
        earlier = first[owner[index]]
        raise table.error(
            index,
            f"{what} {names[owner[index]]!r} is at {tuple(xy[index].tolist())}, but at "
            f"{tuple(xy[earlier].tolist())} in row {table.line(earlier)}",
        )
    return xy[first], first


def _check_paths(table: Table, values: np.ndarray) -> None:
    gain_db, azimuth_deg = values[:, 4], values[:, 5]
    if (wrong := gain_db >= 0).any():
        raise table.error(
            wrong.argmax(),
            f"path_gain_db is {gain_db[wrong.argmax()]:g}, but a gain is a negative number of dB. "
            "Negate a path loss, and convert a linear gain",
        )
    if (wrong := abs(azimuth_deg) > 360).any():
        raise table.error(wrong.argmax(), f"aod_azimuth_deg is {azimuth_deg[wrong.argmax()]:g}, beyond 360")
    bearing_deg = np.degrees(np.arctan2(values[:, 3] - values[:, 1], values[:, 2] - values[:, 0]))
    if 0 < abs(azimuth_deg).max() < 6.3 and np.median(abs(bearing_deg)) > 20:
        raise table.error(
            abs(azimuth_deg).argmax(),
            "no aod_azimuth_deg exceeds 2 pi, though users lie all around: use degrees, not radians",
        )


def read_paths(channels: str) -> PathSet:
    """Read `channels`, a file's path or `"munich"`."""
    if channels != "munich" and not Path(channels).expanduser().exists():
        raise InputError(f"channels={channels!r} is neither 'munich' nor a file that exists.")
    table = Table(str(MUNICH_FILE) if channels == "munich" else channels, _COLUMNS)
    (station_names, station), (user_names, user) = table.names("bs"), table.names("user")
    values = table.numbers("bs_x", "bs_y", "user_x", "user_y", "path_gain_db", "aod_azimuth_deg")
    _check_paths(table, values)
    bs_xy, first = _places(table, "bs", station_names, station, values[:, 0:2])
    user_xy, _ = _places(table, "user", user_names, user, values[:, 2:4])

    # Users go by position, so that neither their names nor the order of rows changes an episode.
    user_order = np.lexsort(user_xy.T[::-1])
    numbered = all(name.isdecimal() for name in station_names)
    station_order = np.argsort([int(name) if numbered else 0 for name in station_names], kind="stable")
    paths = np.column_stack([np.argsort(user_order)[user], np.argsort(station_order)[station], values[:, 4:]])
    paths = paths[np.lexsort(paths.T[::-1])]
    paths = paths[np.append(True, (paths[1:] != paths[:-1]).any(axis=1))]  # A repeated row is one path.
    return PathSet(
        [station_names[index] for index in station_order],
        [user_names[index] for index in user_order],
        bs_xy[station_order],
        user_xy[user_order],
        paths[:, 0].astype(np.int64),
        paths[:, 1].astype(np.int64),
        10 ** (paths[:, 2] / 10),
        paths[:, 3],
        [table.line(index) for index in first[station_order]],
    )
