"""Station and user coordinates from a CSV file or an array."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nifgym._scenarios.table import Table
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import MAX_USERS

_FAR_M = 1e9


class Places(NamedTuple):
    xy: np.ndarray
    names: list[str]
    error: Callable[[int, str], InputError]  # Points at an entry's row or index.


def _read(
    keyword: str, given: Any, own: str, others: dict[str, tuple[str, ...]]
) -> tuple[Places, Table | None]:
    if isinstance(given, str):
        columns = {axis: (f"{axis}_m", f"{own}_{axis}", f"{own}_{axis}_m") for axis in "xy"} | others
        table = Table(given, columns, optional=list(others))
        xy = table.numbers("x", "y")
        names, owner = (
            table.names(own) if own in table else (list(map(str, range(len(xy)))), np.arange(len(xy)))
        )
        if len(names) < len(xy):
            index = int(np.argmax(owner != np.arange(len(xy))))
            raise table.error(
                index, f"{own} {names[owner[index]]!r} is already in row {table.line(owner[index])}"
            )
        places = Places(xy, names, table.error)
    else:
        table, xy = None, checked_array(keyword, given, (len(given), 2), -_FAR_M, _FAR_M)
        names = list(map(str, range(len(xy))))
        places = Places(xy, names, lambda index, cause: InputError(f"{keyword}[{index}]: {cause}."))
    if not 1 <= len(xy) <= MAX_USERS:
        raise InputError(f"{keyword} has {len(xy):,} entries; it needs 1 to {MAX_USERS:,}.")
    return places, table


def read_stations(given: Any) -> Places:
    return _read("bs_positions", given, "bs", {"bs": ("bs_id", "station", "name", "id")})[0]


def read_users(given: Any, stations: Places, min_distance_m: float) -> tuple[Places, np.ndarray]:
    """Return the users in order of cell, and how many each cell has. Unless named, the nearest serves."""
    users, table = _read(
        "user_positions",
        given,
        "user",
        {"user": ("user_id", "name", "id"), "bs": ("bs_id", "station", "cell")},
    )
    distance_m = np.linalg.norm(users.xy[:, None] - stations.xy, axis=-1)
    cell = distance_m.argmin(axis=1)
    if table is not None and "bs" in table:
        names, named = table.names("bs")
        for index, name in enumerate(names):
            if name not in stations.names:
                raise table.error(np.argmax(named == index), f"there is no station {name!r}")
        cell = np.array([stations.names.index(name) for name in names])[named]
    own_m = distance_m[np.arange(len(cell)), cell]
    if own_m.min() < min_distance_m:
        raise users.error(
            int(own_m.argmin()),
            f"the user is {own_m.min():.3g} m from its station, less than min_distance_m={min_distance_m:g}. "
            "Coordinates must be in metres",
        )
    sizes = np.bincount(cell, minlength=len(stations.xy))
    if not sizes.all():
        raise stations.error(
            int(sizes.argmin()), f"station {stations.names[sizes.argmin()]!r} serves none of the users"
        )
    order = np.argsort(cell, kind="stable")
    return users._replace(xy=users.xy[order], names=[users.names[index] for index in order]), sizes
