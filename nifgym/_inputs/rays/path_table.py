"""Propagation paths as a table with one path a row."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nifgym._inputs.formats.columns import Columns, key_of
from nifgym._inputs.formats.table import Table
from nifgym._inputs.input_log import InputLog

PATH_COLUMNS = Columns(
    {
        "bs": "bs(id)?|station",
        "user": "user(id)?",
        **{f"{owner}_{axis}": f"{owner}{axis}m?" for owner in ("bs", "user") for axis in "xy"},
        "path_gain_db": "pathgaindb",
        "aod_azimuth_deg": "aodazimuthdeg",
    },
    [["bs", "user", "bs_x", "bs_y", "user_x", "user_y", "path_gain_db", "aod_azimuth_deg"]],
)
_ANOTHER_CHANNEL = re.compile(
    "((tx|rx|bs|ue|user)?(ant(enna)?|element)|time(stamp|step)?|snapshot|frame|(sub)?carrier|freq(uency)?|band)"
    "(id|idx|index|s|[kmg]?hz)?"
)
_SAME_PLACE_M = 1e-3
ONE_ARRAY_M = 0.2  # Transmitters that are closer, but not in one place, are elements of an array.


class RawPaths(NamedTuple):
    """K stations, U users and P paths, in the order of their file."""

    station_names: list[str]
    user_names: list[str]
    bs_xy: np.ndarray  # (K, 2)
    user_xy: np.ndarray  # (U, 2)
    station: np.ndarray  # (P,)
    user: np.ndarray  # (P,)
    gain_db: np.ndarray  # (P,)
    azimuth_deg: np.ndarray  # (P,)
    rest: np.ndarray  # (P, any): whatever else tells paths apart, such as their delays
    at: Callable[[int], str]  # Where a path stands, to start a message with.


def paths_of_table(table: Table, log: InputLog) -> RawPaths:
    _drop_padding(table, log)
    (station_names, station), (user_names, user) = table.names("bs"), table.names("user")
    values = table.numbers("bs_x", "bs_y", "user_x", "user_y", "path_gain_db", "aod_azimuth_deg")
    bs_xy = _places(table, "bs", station_names, station, values[:, 0:2])
    user_xy = _places(table, "user", user_names, user, values[:, 2:4])
    return RawPaths(
        station_names,
        user_names,
        bs_xy,
        user_xy,
        station,
        user,
        values[:, 4],
        values[:, 5],
        _rest_of_rows(table, log),
        lambda path: table.at([path]),
    )


def _drop_padding(table: Table, log: InputLog) -> None:
    """A matrix of users by paths has NaN, or a gain of -inf, where a user has fewer paths."""
    has_gain = table.has_value("path_gain_db")
    if has_gain.all() or not has_gain.any():
        return
    is_silent = np.char.startswith(np.char.lower(table.texts("path_gain_db")), "-inf")
    is_padding = ~has_gain & (is_silent | ~table.has_value("aod_azimuth_deg"))
    if is_padding.any():
        log.note(f"{table.at(np.flatnonzero(is_padding))}: no gain, so taken for padding and left out.")
        table.keep(np.flatnonzero(~is_padding).tolist())


def _rest_of_rows(table: Table, log: InputLog) -> np.ndarray:
    """A number for each row, which is the same where the columns that are not read are."""
    unread = table.unread_cells()
    for title in [title for title in unread if _ANOTHER_CHANNEL.fullmatch(key_of(str(title)))]:
        if (count := len(set(unread.pop(title)))) > 1:
            log.warn(
                f"{table.where}: {title!r} has {count:,} values, and all their paths add up, but for exact "
                "repeats. Keep the rows of one antenna, one time and one frequency."
            )
    if about := table.about_unread_numbers():
        log.note(f"{table.where}:{about}")
    numbers: dict[tuple[str, ...], int] = {}
    rows = zip(*unread.values(), strict=True)
    return np.array([numbers.setdefault(row, len(numbers)) for row in rows] or [0] * len(table))[:, None]


def _places(table: Table, what: str, names: list[str], owner: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Each name's one position."""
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
    return xy[first]
