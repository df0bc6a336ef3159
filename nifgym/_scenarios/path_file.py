"""Reading a file of propagation paths."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from nifgym._errors import InputError

MUNICH_FILE = Path(__file__).parents[1] / "_data" / "munich_paths.csv"


class PathSet(NamedTuple):
    """K stations, U candidate users and P paths, sorted by user and then by station."""

    station_names: tuple[str, ...]
    bs_xy: np.ndarray  # (K, 2)
    user_xy: np.ndarray  # (U, 2)
    user: np.ndarray  # (P,)
    station: np.ndarray  # (P,)
    gain: np.ndarray  # (P,), linear
    azimuth_deg: np.ndarray  # (P,)


def read_paths(channels: str) -> PathSet:
    if channels != "munich":
        raise InputError(f"channels={channels!r} is not known. Use 'munich'.")
    table = np.unique(np.loadtxt(MUNICH_FILE, delimiter=",", skiprows=1), axis=0)  # A repeat is one path.
    # Users go by position, so that neither their names nor the order of rows changes an episode.
    table[:, 1] = np.unique(table[:, [4, 5, 1]], axis=0, return_inverse=True)[1].ravel()
    table = table[np.lexsort(table.T[[7, 6, 0, 1]])]
    stations, station_row, station = np.unique(table[:, 0], return_index=True, return_inverse=True)
    _, user_row, user = np.unique(table[:, 1], return_index=True, return_inverse=True)
    names = tuple(f"{name:g}" for name in stations)
    gain = 10 ** (table[:, 6] / 10)
    return PathSet(names, table[station_row, 2:4], table[user_row, 4:6], user, station, gain, table[:, 7])
