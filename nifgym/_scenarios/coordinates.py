"""Bringing stations and users into one frame of metres, and refusing other units."""

from typing import NamedTuple

import numpy as np

from nifgym._scenarios.formats.samples import Samples
from nifgym._scenarios.formats.table import Table
from nifgym._scenarios.input_log import InputLog
from nifgym._scenarios.places import Places
from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.regions import to_metres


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
    if all(places.xy is not None for places in present) and not (all_have_degrees and _disagree(present)):
        user_xy = None if users is None else users.xy
        if stations is None:
            return Frame(None, user_xy, None, None)
        _check_station_unit(stations, given)
        centre_xy = np.array(given.centre or np.median(np.asarray(stations.xy), axis=0))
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


def log_origin(origin_deg: tuple[float, float], log: InputLog) -> None:
    log.note("Degrees became metres east and north of latitude {:.6f}, longitude {:.6f}.".format(*origin_deg))


def middle_deg(lat_lon: np.ndarray) -> tuple[float, float]:
    """The median, which a stray row cannot move. Longitudes count from the first, for the date line."""
    lat, lon = lat_lon.T
    return float(np.median(lat)), float(
        (lon[0] + np.median((lon - lon[0] + 180) % 360 - 180) + 180) % 360 - 180
    )


def _disagree(present: list[Places | Samples]) -> bool:
    """Whether x and y beside the degrees have another scale, as degrees, feet or a web map's metres do."""
    xy, lat_lon = (
        np.concatenate([getattr(places, name) for places in present]) for name in ("xy", "lat_lon")
    )
    true_xy = to_metres(lat_lon, middle_deg(np.asarray(present[0].lat_lon)))
    size_m, true_size_m = (np.linalg.norm(values - values[0], axis=1).sum() for values in (xy, true_xy))
    return bool(abs(size_m - true_size_m) > 0.02 * true_size_m)


def _extent(xy: np.ndarray) -> float:
    return float(np.linalg.norm(np.ptp(xy, axis=0)))


def _likely_unit(xy: np.ndarray, table: Table) -> str:
    on_globe = (abs(xy) <= 180).all() and (abs(xy) <= 90).all(axis=0).any()
    if on_globe and (_extent(xy) < 0.03 or abs(xy.mean(axis=0)).max() > 2 * _extent(xy)):
        east, north = (table.header.index(table.titles[name]) + 1 if name in table else 1 for name in "xy")
        orders = [{"lon": east, "lat": north}, {"lat": east, "lon": north}]
        choices = [
            table.columns.choice(**order)
            for order, lat in zip(orders, xy.T[::-1], strict=True)
            if (abs(lat) <= 90).all()
        ]
        return f"They look like degrees: name their columns lat and lon, or pass {' or '.join(choices)}"
    return "They look like kilometres: multiply them by 1,000"


def _check_station_unit(stations: Places, given: Settings) -> None:
    xy = np.unique(np.asarray(stations.xy), axis=0)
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
