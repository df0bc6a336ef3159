"""Checking a set of propagation paths, and putting it in an order that does not depend on its file."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nifgym._inputs.input_log import InputLog
from nifgym._inputs.rays.path_table import ONE_ARRAY_M, RawPaths
from nifgym._support.errors import InputError

STRAIGHT_WITHIN_DEG = 1.0

# Each takes a file's angles to ours.
_OTHER_CONVENTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "compass bearings, clockwise from north: use 90 minus the angle": lambda deg: 90 - deg,
    "clockwise from +x: negate them": lambda deg: -deg,
    "counter-clockwise from north: add 90": lambda deg: deg + 90,
    "angles of arrival: use those of departure": lambda deg: deg + 180,
    "in radians: use degrees": np.degrees,
}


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
    station_at: list[str]  # Where the file first names each station.


def checked_path_set(raw: RawPaths, where: str, log: InputLog) -> PathSet:
    bearing_deg = np.angle((raw.user_xy[raw.user] - raw.bs_xy[raw.station]) @ np.array([1, 1j]), deg=True)
    _check_values(raw, bearing_deg)
    _check_convention(raw, bearing_deg, log)
    _check_spacing(raw, where, log)

    # Users go by position, so that neither their names nor the order of rows changes an episode.
    user_order = np.lexsort(raw.user_xy.T[::-1])
    numbered = all(name.isdecimal() for name in raw.station_names)
    station_order = np.argsort([int(name) if numbered else 0 for name in raw.station_names], kind="stable")
    columns = (
        np.argsort(user_order)[raw.user],
        np.argsort(station_order)[raw.station],
        raw.gain_db,
        raw.azimuth_deg,
        np.nan_to_num(raw.rest),
    )
    paths = np.column_stack(columns)
    paths = paths[np.lexsort(paths.T[::-1])]
    paths = paths[np.append(True, (paths[1:] != paths[:-1]).any(axis=1))]
    repeats = len(raw.user) - len(paths)
    log.note(
        f"{where}: {len(paths):,} paths from {len(station_order):,} stations to "
        f"{len(np.unique(raw.user)):,} users." + f" {repeats:,} exact repeats count once." * bool(repeats)
    )
    first_path = dict(zip(*np.unique(raw.station, return_index=True), strict=True))
    return PathSet(
        [raw.station_names[index] for index in station_order],
        [raw.user_names[index] for index in user_order],
        raw.bs_xy[station_order],
        raw.user_xy[user_order],
        paths[:, 0].astype(np.int64),
        paths[:, 1].astype(np.int64),
        10 ** (paths[:, 2] / 10),
        paths[:, 3],
        [raw.at(first_path[index]) if index in first_path else where for index in station_order],
    )


def _check_values(raw: RawPaths, bearing_deg: np.ndarray) -> None:
    gain_db, size_deg = raw.gain_db, abs(raw.azimuth_deg)
    if (wrong := ~np.isfinite(gain_db + size_deg + bearing_deg)).any():
        raise InputError(
            f"{raw.at(int(wrong.argmax()))}: a path's gain, azimuth or position is not a number."
        )
    if (wrong := gain_db >= 0).any():
        raise InputError(
            f"{raw.at(int(wrong.argmax()))}: path_gain_db is {gain_db[wrong.argmax()]:g}, but a gain is a "
            "negative number of dB. Negate a path loss, and convert a linear gain."
        )
    if (wrong := size_deg > 360).any():
        path = int(wrong.argmax())
        raise InputError(f"{raw.at(path)}: aod_azimuth_deg is {raw.azimuth_deg[path]:g}, beyond 360.")
    if 0 < size_deg.max() < 6.3 and np.median(abs(bearing_deg)) > 20:
        raise InputError(
            f"{raw.at(int(size_deg.argmax()))}: no aod_azimuth_deg exceeds 2 pi, though users lie all "
            "around: use degrees, not radians."
        )


def _check_convention(raw: RawPaths, bearing_deg: np.ndarray, log: InputLog) -> None:
    """In ray tracing, the strongest path of a fifth or more of the links leaves straight for the user."""
    by_strength = np.argsort(-raw.gain_db, kind="stable")
    link = raw.user * len(raw.station_names) + raw.station
    strongest = np.sort(by_strength[np.unique(link[by_strength], return_index=True)[1]])
    azimuth_deg, bearing_deg = raw.azimuth_deg[strongest], bearing_deg[strongest]

    def is_straight(angle_deg: np.ndarray) -> np.ndarray:
        return abs((angle_deg - bearing_deg + 180) % 360 - 180) <= STRAIGHT_WITHIN_DEG

    share = is_straight(azimuth_deg).mean()
    shares = {name: is_straight(convert(azimuth_deg)).mean() for name, convert in _OTHER_CONVENTIONS.items()}
    likeliest = max(shares, key=lambda name: shares[name])
    if shares[likeliest] > max(2 * share, 0.1, 1.5 / len(strongest)):
        guess = f"The angles seem to be {likeliest}."
    elif (
        share < 0.1
        and azimuth_deg.min() >= -90
        and _spread(azimuth_deg) < min(0.5 * _spread(bearing_deg), 0.1)
    ):
        guess = "The angles barely vary, so they seem to be zenith or elevation angles: use the azimuth."
    elif share < 0.02 and len(strongest) >= 50:
        guess = (
            "Azimuths must be of departure, in degrees counter-clockwise from +x, and positions in metres."
        )
    else:
        return
    first = int(is_straight(azimuth_deg).argmin())
    log.warn(
        f"{raw.at(strongest[first])}: the path leaves at {azimuth_deg[first]:.1f} degrees for a user at "
        f"{bearing_deg[first]:.1f}, and only {share:.0%} of the links' strongest paths point at their user. "
        f"{guess}"
    )


def _spread(angle_deg: np.ndarray) -> float:
    """The circular variance: 0 for one direction, and 1 for all around."""
    return float(1 - abs(np.exp(1j * np.radians(angle_deg)).mean()))


def _check_spacing(raw: RawPaths, where: str, log: InputLog) -> None:
    from scipy.spatial import KDTree

    xy = np.unique(raw.bs_xy, axis=0)
    if (least_m := KDTree(xy).query(xy, [2])[0].min()) < ONE_ARRAY_M:
        log.warn(
            f"{where}: two stations are only {1e3 * least_m:.0f} mm apart. If they are elements of one "
            "array, keep one of them: nifgym adds the array itself."
        )
