"""From rows of stations to sites: one for each mast, with its height."""

import re
from typing import NamedTuple

import numpy as np

from nifgym._inputs.formats.columns import key_of
from nifgym._inputs.formats.table import Table, is_in_metres_or_feet
from nifgym._inputs.input_log import InputLog
from nifgym._inputs.sites.places import Places
from nifgym._inputs.sites.sector_sheet import Sectors
from nifgym._inputs.titles import TOWER_HEIGHT
from nifgym._settings import Settings
from nifgym.model.regions import cell_border, sector_border

_LEAST_ROOM = 1.2  # How far a cell must reach, in units of min_distance_m.
_LOW_M, _TALL_M = 5, 150
_HEIGHT_WORD = re.compile(
    r"height|hgt|(^|[\W_])(ht|agl)($|[\W_])|h[oö]e?he|hauteur|hoogte|altura|altezza|高", re.I
)


class Sites(NamedTuple):
    xy: np.ndarray  # (K, 2)
    names: list[str]
    first_row: np.ndarray  # (K,), among the stations' rows
    of_row: np.ndarray  # Each row's site.


def merged_sites(stations: Places, xy: np.ndarray, given: Settings, log: InputLog) -> Sites:
    """Rows within `min_distance_m` of an earlier one are sectors, bands or operators of its mast."""
    from scipy.spatial import KDTree

    tree = KDTree(xy)
    is_alone = tree.query_ball_point(xy, given.min_distance_m, return_length=True) == 1
    leader = np.where(is_alone, np.arange(len(xy)), -1)
    for row in np.flatnonzero(~is_alone).tolist():
        if leader[row] < 0:
            near = np.array(tree.query_ball_point(xy[row], given.min_distance_m))
            leader[near[leader[near] < 0]] = row
    first_row, of_row = np.unique(leader, return_inverse=True)
    if len(first_row) < len(xy) and given.sectors != "file":
        log.warn(
            f"{stations.table.at(np.setdiff1d(np.arange(len(xy)), first_row))}: within "
            f"{given.min_distance_m:g} m of an earlier row, so merged with it. {len(xy):,} rows make "
            f"{len(first_row):,} {'three-sector' if given.sectored else 'all-round'} sites. If the rows are "
            "antennas with bearings, sectors='file' reads them as sectors."
        )
    return Sites(xy[first_row], [stations.names[row] for row in first_row], first_row, of_row)


def has_room(xy: np.ndarray, sectors: Sectors, given: Settings) -> np.ndarray:
    """Which cells have some ground that is nearest to their site and clear of its mast."""
    from scipy.spatial import KDTree

    tree, least_m = KDTree(xy), min(_LEAST_ROOM * given.min_distance_m, 0.9 * given.cell_radius_m)
    by_sector = given.sectored and given.association == "fixed"
    roomy = (tree.query_ball_point(xy, 2 * least_m, return_length=True) < 3 - by_sector)[sectors.site]
    for cell in np.flatnonzero(~roomy):
        site = sectors.site[cell]
        others = [other for other in tree.query_ball_point(xy[site], 2 * least_m) if other != site]
        hexagon = xy[others] - xy[site], given.cell_radius_m
        corners = sector_border(*hexagon, sectors.bearing_deg[cell]) if by_sector else cell_border(*hexagon)
        roomy[cell] = np.linalg.norm(corners, axis=1).max() > least_m
    return roomy


def used_heights_m(
    places: Places, rows: list[np.ndarray], keyword: str, given: Settings, log: InputLog
) -> np.ndarray | None:
    """The highest antenna of each group of `rows`, or None if the settings alone give the heights."""
    heights_m = places.heights_m()
    field = Settings.model_fields[keyword]
    usual_m, highest_m = (
        (given.mast_height_m, 1000) if keyword == "bs_height_m" else (given.user_height_m, 13)
    )
    if heights_m is None:
        if given._uses_heights and getattr(given, keyword) == field.default:
            _tell_of_unread_heights(places.table, usual_m, keyword == "bs_height_m", log)
        return None
    column = f"{places.table.at([rows[0][0]])}: the heights in {places.table.titles['height']!r}"
    if not given._uses_heights:
        log.warn(f"{column} are ignored, since this path_loss has none. 'uma', 'umi' and panels use them.")
        return None
    if getattr(given, keyword) != field.default:
        log.warn(f"{column} are ignored, since {keyword} is given.")
        return None
    is_towers = re.fullmatch(TOWER_HEIGHT, key_of(places.table.titles["height"]))
    if is_towers and "height" not in places.table.columns.chosen:
        log.warn(
            f"{column} are those of the towers, so the antennas were put at their tops. Name another column "
            f"as 'height' in columns=, or give {keyword}.{places.table.about_unread_numbers()}"
        )
    usable_m = np.where((heights_m > 1) & (heights_m <= highest_m), heights_m, 0)
    found_m = np.array([usable_m[group].max() for group in rows])
    if len(unknown := np.flatnonzero(found_m == 0)):
        log.warn(
            f"{places.table.at([rows[index][0] for index in unknown])}: no height above 1 and up to "
            f"{highest_m:,} m, so {usual_m:g} m is assumed."
        )
    if found_m.min() > _TALL_M:
        log.warn(f"{column} are all over {_TALL_M} m. They must be above the ground, not the sea.")
    return np.where(found_m > 0, found_m, usual_m)


def _tell_of_unread_heights(table: Table, usual_m: float, are_masts: bool, log: InputLog) -> None:
    """It is a warning if a column's title or its values suggest heights."""
    if "height" in table.columns.chosen:
        return
    text = f"{table.where}: no heights were read, so {usual_m:g} m is assumed.{table.about_unread_numbers()}"
    titled = [
        title for title in table.header if title != table.titles.get("height") and _HEIGHT_WORD.search(title)
    ]
    if usable := list(filter(is_in_metres_or_feet, titled)):
        choice = table.columns.choice(height=usable[0])
        log.warn(f"{text} If {usable[0]!r} has them, above the ground, pass {choice}.")
    elif titled:
        log.warn(f"{text} Convert {titled[0]!r} to metres above the ground, and call it height.")
    elif are_masts and any(_LOW_M <= np.median(each) <= _TALL_M for each in table.unread_numbers().values()):
        log.warn(f"{text} Name the heights' column as 'height' in columns=, or give None for it there.")
    else:
        log.note(text)
