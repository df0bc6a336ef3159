"""Bringing stations and users into one frame of metres, and refusing other units."""

from typing import NamedTuple

import numpy as np

from nifgym._inputs.formats.samples import Samples
from nifgym._inputs.formats.table import Table
from nifgym._inputs.input_log import InputLog
from nifgym._inputs.sites.places import Places
from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.regions import to_metres

_EQUATOR_RADIUS_M = 6_378_137
_MERCATOR_EDGE_M, _DEGREE_M = np.pi * _EQUATOR_RADIUS_M, np.pi * _EQUATOR_RADIUS_M / 180


class Frame(NamedTuple):
    bs_xy: np.ndarray | None
    user_xy: np.ndarray | None
    centre_xy: np.ndarray | None  # Of the stations.
    origin_deg: tuple[float, float] | None


def common_frame(
    stations: Places | None, users: Places | Samples | None, given: Settings, log: InputLog
) -> Frame:
    present = [places for places in (stations, users) if places is not None]
    all_have_degrees = stations is not None and all(places.lat_lon is not None for places in present)
    all_have_metres = all(places.xy is not None for places in present)
    centre_in_degrees = stations is not None and _is_centre_in_degrees(stations, given)
    # A grid may be turned against the compass, or have x as its northing.
    needs_north = given.sectors == "file"
    if all_have_metres and not (
        all_have_degrees and (needs_north or centre_in_degrees or _disagree(present))
    ):
        if needs_north and stations:
            _check_north(stations, log)
        for places in present:
            _check_true_metres(places, not all_have_degrees, log)
        user_xy = None if users is None else users.xy
        if stations is None:
            return Frame(None, user_xy, None, None)
        _check_station_unit(stations, given)
        centre_xy = np.array(given.centre or np.median(np.asarray(stations.xy), axis=0))
        if centre_in_degrees:
            distance_m = np.linalg.norm(
                to_metres(np.asarray(stations.lat_lon), (centre_xy[0], centre_xy[1])), axis=1
            )
            x_m, y_m = np.asarray(stations.xy)[distance_m.argmin()]
            raise InputError(
                f"centre={given.centre} is in degrees, but the users have only x and y. Give it in their "
                f"metres: the nearest site is at centre=({x_m:.1f}, {y_m:.1f})."
            )
        return Frame(stations.xy, user_xy, centre_xy, None)
    if stations is None or not all_have_degrees:
        in_degrees = next(places for places in present if places.xy is None)
        raise InputError(
            f"{in_degrees.where} is in degrees, but the "
            f"{'users' if in_degrees is stations else 'stations'} are in metres, and nothing ties the two "
            "together. Give both as latitude and longitude."
        )
    if given.centre and not (abs(given.centre[0]) <= 90 and abs(given.centre[1]) <= 360):
        raise InputError(f"centre={given.centre} must be a latitude and a longitude, as the stations are.")
    origin_deg = given.centre or middle_deg(np.asarray(stations.lat_lon))
    log_origin(origin_deg, log)
    bs_xy, *others = (to_metres(np.asarray(places.lat_lon), origin_deg) for places in present)
    return Frame(bs_xy, others[0] if others else None, np.zeros(2), origin_deg)


def are_metres_of_use(samples: Samples, given: Settings, log: InputLog) -> bool:
    """For a trace without stations. Its x and y may be a web map's, or no position at all."""
    if samples.xy is not None and samples.lat_lon is None:
        _check_true_metres(samples, False, log)
    if samples.xy is None or samples.lat_lon is None:
        return samples.xy is not None
    return not (_is_centre_in_degrees(samples, given) or _disagree([samples], _rounding_m(samples.lat_lon)))


def _is_centre_in_degrees(stations: Places | Samples, given: Settings) -> bool:
    """Where the rows have both units. By chance, metres would hardly name a spot among them on the globe."""
    if given.centre is None or stations.xy is None or stations.lat_lon is None:
        return False
    offset_deg = (stations.lat_lon - given.centre + 180) % 360 - 180
    return (
        abs(given.centre[0]) <= 90
        and abs(given.centre[1]) <= 360
        and bool(abs(offset_deg).max(axis=1).min() < 0.2)
    )


def warn_if_centre_looks_like_degrees(given: Settings, log: InputLog) -> None:
    """For a network in metres, where nobody means a centre to the millimetre."""
    north, east = given.centre or (0.0, 0.0)
    if abs(north) <= 90 and abs(east) <= 180 and (round(north, 1), round(east, 1)) != (north, east):
        log.warn(f"centre={given.centre} looks like degrees, but was read as metres, as the positions are.")


def _check_true_metres(places: Places | Samples, must_check_degrees: bool, log: InputLog) -> None:
    xy = np.asarray(places.xy)
    if places.lat_lon is None:
        x_m, y_m = abs(xy[0])
        if 1e6 < y_m < _MERCATOR_EDGE_M and x_m < _MERCATOR_EDGE_M:
            # Most national grids, and UTM, have eastings from 0 to 1,000 km.
            (log.note if 0 <= xy[0, 0] < 1e6 else log.warn)(
                f"{places.where}: x and y were taken as true metres, as a national grid has. If they are Web "
                f"Mercator's, all distances are {np.cosh(y_m / _EQUATOR_RADIUS_M):.2f} times too long: then "
                "give degrees, or name the columns of a list of places x_3857 and y_3857."
            )
    elif must_check_degrees and _disagree([places], _rounding_m(places.lat_lon)):
        size_m, true_size_m = _sizes_m([places])
        raise InputError(
            f"{places.where}: by its latitudes and longitudes, x and y are not true metres, but "
            f"{size_m / true_size_m:.3g} times as far apart. Give both stations and users in degrees. If x "
            "and y are right, name them with columns=."
        )


def _check_north(stations: Places, log: InputLog) -> None:
    if stations.xy is None or stations.lat_lon is None:
        return
    true_xy = to_metres(stations.lat_lon, middle_deg(stations.lat_lon))
    grid_m, true_m = (xy - xy.mean(axis=0) for xy in (stations.xy, true_xy))
    error_m, size_m = (np.linalg.norm(xy, axis=1).mean() for xy in (grid_m - true_m, true_m))
    if error_m > np.radians(3) * size_m + _rounding_m(stations.lat_lon):
        log.warn(
            f"{stations.where}: by its latitudes and longitudes, +y is not north, so the sectors face the "
            "wrong way. Give the users in degrees too."
        )


def _rounding_m(lat_lon: np.ndarray) -> float:
    """How far off the last digit may put a place. Degrees that never change are a mere label."""
    if not np.ptp(lat_lon, axis=0).any():
        return np.inf
    digits = next((count for count in range(7) if np.allclose(lat_lon.round(count), lat_lon, 0, 1e-10)), 7)
    return _DEGREE_M / 10**digits


def log_origin(origin_deg: tuple[float, float], log: InputLog) -> None:
    log.note("Degrees became metres east and north of latitude {:.6f}, longitude {:.6f}.".format(*origin_deg))


def middle_deg(lat_lon: np.ndarray) -> tuple[float, float]:
    """The median, which a stray row cannot move. Longitudes count from the first, for the date line."""
    lat, lon = lat_lon.T
    return float(np.median(lat)), float(
        (lon[0] + np.median((lon - lon[0] + 180) % 360 - 180) + 180) % 360 - 180
    )


def _disagree(present: list[Places | Samples], rounding_m: float = 0.0) -> bool:
    """Whether x and y beside the degrees have another scale, as degrees, feet or a web map's metres do."""
    size_m, true_size_m = _sizes_m(present)
    return abs(size_m - true_size_m) > 0.02 * true_size_m + rounding_m


def _sizes_m(present: list[Places | Samples]) -> tuple[float, float]:
    """The mean distance from the first place, by x and y and by the degrees."""
    xy, lat_lon = (
        np.concatenate([getattr(places, name) for places in present]) for name in ("xy", "lat_lon")
    )
    true_xy = to_metres(lat_lon, middle_deg(np.asarray(present[0].lat_lon)))
    size_m, true_size_m = (np.linalg.norm(values - values[0], axis=1).mean() for values in (xy, true_xy))
    return float(size_m), float(true_size_m)


def _extent(xy: np.ndarray) -> float:
    return float(np.linalg.norm(np.ptp(xy, axis=0)))


def _likely_unit(xy: np.ndarray, table: Table) -> str:
    on_globe = (abs(xy) <= 180).all() and (abs(xy) <= 90).all(axis=0).any()
    if on_globe and (_extent(xy) < 0.03 or abs(xy.mean(axis=0)).max() > 2 * _extent(xy)):
        if "x" not in table:
            return "They look like degrees: give them as columns lat and lon"
        lat, lon = ("y", "x") if (abs(xy[:, 1]) <= 90).all() else ("x", "y")
        choice = table.columns.choice(lon=table.number_of(lon), lat=table.number_of(lat))
        doubt = ", if the first is the longitude. Otherwise swap the two" * bool((abs(xy) <= 90).all())
        return f"They look like degrees: name their columns lat and lon, or pass {choice}{doubt}"
    return "They look like kilometres: multiply them by 1,000"


def _check_station_unit(stations: Places, given: Settings) -> None:
    distinct = np.unique(np.asarray(stations.xy) @ [1, 1j])
    xy = np.column_stack([distinct.real, distinct.imag])
    spacing_m = _extent(xy) / np.sqrt(len(xy))
    if 0 < spacing_m < given.min_distance_m:
        raise InputError(
            f"{stations.table.where}: coordinates must be in metres, but these would put the stations about "
            f"{spacing_m:.2g} m apart, less than min_distance_m={given.min_distance_m:g}. "
            f"{_likely_unit(xy, stations.table)}."
        )


def check_user_unit(users: Places, user_xy: np.ndarray, own_m: np.ndarray, given: Settings) -> None:
    """A few users may stand under a mast, but most cannot, and they cannot all fit on a doormat."""
    if users.xy is not None and ((own_m < given.min_distance_m).mean() > 0.5 or 0 < _extent(user_xy) < 0.5):
        raise users.table.error(
            own_m.argmin(),
            f"coordinates must be in metres, but these would crowd the users under a mast or onto one spot. "
            f"{_likely_unit(user_xy, users.table)}",
        )
