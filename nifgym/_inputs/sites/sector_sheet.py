"""An operator's or a regulator's list of antennas, as sectors."""

import copy
import re
from typing import NamedTuple

import numpy as np

from nifgym._inputs.formats.table import Table
from nifgym._inputs.input_log import InputLog
from nifgym._settings import Settings
from nifgym._support.errors import InputError

SAME_SECTOR_DEG = 10

_NO_VALUE = re.compile(r"|-+|/|n/?[ad]|nan|null|none|omni.*|全向|无", re.IGNORECASE)
_SAYS_DOWN = re.compile(r"down|下倾", re.IGNORECASE)
_TWO_BEARINGS = re.compile(r"\d{1,3}(,|\s*[,;/&+| ]\s*)([1-9]\d\d?)")
_PARTS = ["electrical_tilt", "mechanical_tilt"]
_STEEP_DEG = 30
_NO_BEARING = 999  # As some regulators mark an all-round antenna. Others write -1.


class Sectors(NamedTuple):
    """C cells, sorted by site."""

    site: np.ndarray
    bearing_deg: np.ndarray  # Counter-clockwise from +x.
    of_row: np.ndarray  # Each row's cell, or -1.


def sectors_in(table: Table, heights_m: np.ndarray | None, site_of_row: np.ndarray, log: InputLog) -> Sectors:
    """The rows of a site that face the way of an earlier one are bands or operators of its sector."""
    compass_deg = _compass_deg(table, log)
    if heights_m is not None and (is_indoor := (compass_deg == 0) & (heights_m == 0)).any():
        log.warn(
            f"{table.at(np.flatnonzero(is_indoor))}: bearing and height are 0, as for an indoor cell, so "
            "left out."
        )
        compass_deg[is_indoor] = np.nan
    site, first_deg, of_row = list[int](), list[float](), np.full(len(table), -1)
    first_of_site = 0
    for row in np.argsort(site_of_row, kind="stable").tolist():
        if np.isnan(compass_deg[row]):
            continue
        if not site or site[-1] != site_of_row[row]:
            first_of_site = len(site)
        turns_deg = [abs((compass_deg[row] - deg + 180) % 360 - 180) for deg in first_deg[first_of_site:]]
        if min(turns_deg, default=np.inf) <= SAME_SECTOR_DEG:
            of_row[row] = first_of_site + np.argmin(turns_deg)
        else:
            of_row[row] = len(site)
            site.append(site_of_row[row])
            first_deg.append(compass_deg[row])
    log.note(
        f"{(of_row >= 0).sum():,} rows make {len(site):,} sectors at {len(set(site)):,} sites. Rows of a "
        f"site that face within {SAME_SECTOR_DEG} degrees of an earlier one are its other bands or "
        "operators, and were merged with it."
    )
    return Sectors(np.array(site, int), (90 - np.array(first_deg)) % 360, of_row)


def _compass_deg(table: Table, log: InputLog) -> np.ndarray:
    if "bearing" not in table:
        raise InputError(
            f"sectors='file' needs each antenna's bearing, but {table.where} has only the columns "
            f"{', '.join(map(repr, table.header[:40]))}. Name it as 'bearing' in columns=, "
            f"or pass sectors=3.{table.about_unread_numbers()}"
        )
    _refuse_two_bearings(table)
    title, compass_deg = table.titles["bearing"], _angles_deg(table, "bearing")
    compass_deg[np.isin(compass_deg, _NO_BEARING if (compass_deg < -1).any() else (_NO_BEARING, -1))] = np.nan
    for index in np.flatnonzero(abs(compass_deg) > 360):
        raise table.error(index, f"{title!r} is {compass_deg[index]:g}, which is no bearing in degrees")
    known_deg = compass_deg[~np.isnan(compass_deg)]
    if not len(known_deg):
        raise InputError(
            f"{table.where}: {title!r} has no bearing. Name another column with columns=, or pass sectors=3."
        )
    if abs(known_deg).max() < 6.3 and (known_deg % 1).any():
        raise InputError(f"{table.where}: {title!r} looks like radians. Give compass bearings in degrees.")
    if len(known_deg) < len(table):
        log.warn(
            f"{table.at(np.flatnonzero(np.isnan(compass_deg)))}: no bearing, so left out. A sector cannot "
            "be all-round."
        )
    if len(known_deg) > 2 and not known_deg.any():
        log.warn(
            f"{table.where}: {title!r} is 0 throughout, which may mean unknown. Every sector faces north."
        )
    log.note(f"{title!r} was read as a compass bearing: degrees clockwise from north, which is +y.")
    return compass_deg


def _refuse_two_bearings(table: Table) -> None:
    """`60,180` is a number only where decimal commas are in use, and where it would be written so."""
    cells = [table.cell("bearing", index).strip() for index in range(len(table))]
    pairs = {
        cell: pair for cell in set(cells) if (pair := _TWO_BEARINGS.fullmatch(cell)) and int(pair[2]) <= 360
    }
    places = [name for name in ("x", "y", "lat", "lon") if name in table]
    others = [*set(cells) - pairs.keys(), *(cell for name in places for cell in table.texts(name))]
    has_commas = any(re.search(r"\d,\d", cell) for cell in others)
    is_padded = all("," in cell for cell in cells if not _NO_VALUE.fullmatch(cell))
    for index, cell in enumerate(cells):
        if cell in pairs and not (pairs[cell][1] == "," and has_commas and (is_padded or cell[-1] != "0")):
            raise table.error(
                index,
                f"{table.titles['bearing']!r} is {cell!r}, which may be two bearings. Give each antenna a "
                "row of its own, and write decimals with a point",
            )


def downtilts_deg(table: Table, rows: list[np.ndarray], given: Settings, log: InputLog) -> np.ndarray:
    """The median of each group of `rows`, positive downwards, plus `downtilt_deg`."""
    ways = [["tilt"], _PARTS, ["elevation_angle"]]
    ways = [[name for name in way if name in table] for way in ways]
    ways = sorted(filter(None, ways), key=lambda way: not table.columns.chosen.keys() & way)
    if not ways:
        (log.note if given.downtilt_deg else log.warn)(
            f"{table.where}: no tilt was found, so each sector has downtilt_deg={given.downtilt_deg:g}. "
            f"Name its column as 'tilt' in columns=.{table.about_unread_numbers()}"
        )
        return np.full(len(rows), given.downtilt_deg)
    if given.downtilt_deg:
        log.note(f"downtilt_deg={given.downtilt_deg:g} is added to each sector's own tilt.")
    tilt_deg = _downwards_deg(table, ways[0], log)
    if ways[0] == ["tilt"] and _PARTS in ways:
        is_blank = np.isnan(tilt_deg)
        tilt_deg[is_blank] = _downwards_deg(table, _PARTS, log)[is_blank] if is_blank.any() else 0
    if lone := next((way[0] for way in ways[:2] if len(way) == 1 and way[0] in _PARTS), None):
        (other,) = set(_PARTS) - {lone}
        cure = f"Name the other part's column as {other!r} in columns=.{table.about_unread_numbers()}"
        if "tilt" in table:
            both = table.columns.choice(**{other: table.choice_of("tilt")})
            cure = f"To add it to {table.titles['tilt']!r}, pass {both}."
        log.warn(f"{table.where}: {table.titles[lone]!r} is only a part of a tilt. {cure}")
    for name in (name for way in ways[1:] for name in way if name != lone):
        log.note(
            f"{table.titles[name]!r} was not used. Choose it with "
            f"{table.columns.choice(**{name: table.titles[name]})}."
        )
    known_deg = [tilt_deg[group][abs(tilt_deg[group]) <= 90] for group in rows]
    if unknown := [group[0] for group, values in zip(rows, known_deg, strict=True) if not len(values)]:
        log.warn(f"{table.at(unknown)}: no tilt from -90 to 90 degrees, so the sector has none of its own.")
    used_deg = tilt_deg[np.concatenate(rows)]
    if (abs(used_deg) > _STEEP_DEG).mean() > 0.25:
        log.warn(
            f"{table.where}: many tilts are over {_STEEP_DEG} degrees. Are they tenths of a degree, or "
            "zeniths?"
        )
    return given.downtilt_deg + np.array([np.median(values) if len(values) else 0.0 for values in known_deg])


def _downwards_deg(table: Table, names: list[str], log: InputLog) -> np.ndarray:
    """Each row's tilt. A title such as `tilt` leaves the sign open, and most antennas look down."""
    written_deg = np.array([_angles_deg(table, name) for name in names])
    total_deg = np.nansum(written_deg, axis=0)
    is_mostly_negative = (total_deg < 0).sum() > (total_deg > 0).sum()
    turned, readings = [], []
    for name in names:
        is_open = name not in table.columns.chosen and not _SAYS_DOWN.search(table.titles[name])
        turned.append(name == "elevation_angle" or (is_open and is_mostly_negative))
        readings.append(f"{table.titles[name]!r}, where {'negative' if turned[-1] else 'positive'} is down")
    parts_deg = written_deg * np.where(turned, -1, 1)[:, None]
    tilt_deg = np.where(np.isnan(parts_deg).all(axis=0), np.nan, np.nansum(parts_deg, axis=0))
    reading, title = f"{table.where}: the tilt is {', plus '.join(readings)}.", table.titles[names[0]]
    was_turned = turned[0]
    other_way = table.columns.choice(**{"tilt" if was_turned else "elevation_angle": title})
    if (tilt_deg < 0).sum() > (tilt_deg > 0).sum():
        log.warn(f"{reading} So most antennas look up. For the other sign, pass {other_way}.")
    elif was_turned and names != ["elevation_angle"]:
        as_written = table.columns.choice(**{name: table.titles[name] for name in names})
        log.warn(f"{reading} That sign was chosen since most are negative. For the other, pass {as_written}.")
    elif (tilt_deg < 0).sum() > 0.25 * (tilt_deg > 0).sum():
        log.warn(
            f"{reading} So {(tilt_deg < 0).sum():,} antennas look up. Does some operator use the other sign?"
        )
    else:
        log.note(reading)
    return tilt_deg


def _angles_deg(table: Table, column: str) -> np.ndarray:
    """With NaN where a row gives none."""
    texts = table.texts(column)
    empty = {text for text in set(texts) if _NO_VALUE.fullmatch(text)}
    filled, angles_deg = (
        [index for index, text in enumerate(texts) if text not in empty],
        np.full(len(table), np.nan),
    )
    part = copy.copy(table)
    part.keep(filled)
    angles_deg[filled] = part.numbers(column, below_1000=True)[:, 0]
    return angles_deg
