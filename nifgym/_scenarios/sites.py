"""From rows of stations to sites: one for each mast, with its height."""

from typing import NamedTuple

import numpy as np

from nifgym._scenarios.input_log import InputLog, listed
from nifgym._scenarios.places import Places
from nifgym._settings import Settings
from nifgym.model.regions import cell_border, sector_border
from nifgym.model.sectors import BEARINGS_DEG

_LEAST_ROOM = 1.2  # How far a cell must reach, in units of min_distance_m.


class Sites(NamedTuple):
    xy: np.ndarray  # (K, 2)
    names: list[str]
    first_row: np.ndarray  # (K,), among the stations' rows
    of_row: np.ndarray  # Each row's site.


def merged_sites(stations: Places, xy: np.ndarray, given: Settings, log: InputLog) -> Sites:
    """Rows within `min_distance_m` of an earlier one are sectors, bands or operators of its mast."""
    from scipy.spatial import KDTree

    tree, of_row = KDTree(xy), np.full(len(xy), -1)
    first_row: list[int] = []
    for row in range(len(xy)):
        if of_row[row] < 0:
            near = np.array(tree.query_ball_point(xy[row], given.min_distance_m))
            of_row[near[of_row[near] < 0]] = len(first_row)
            first_row.append(row)
    if len(first_row) < len(xy):
        log.warn(
            f"{stations.table.at(np.setdiff1d(np.arange(len(xy)), first_row))}: within "
            f"{given.min_distance_m:g} m of an earlier row, so merged with it. {len(xy):,} rows make "
            f"{len(first_row):,} {'three-sector' if given.sectored else 'all-round'} sites."
        )
    return Sites(xy[first_row], [stations.names[row] for row in first_row], np.array(first_row), of_row)


def has_room(xy: np.ndarray, given: Settings) -> np.ndarray:
    """Which sites have some ground in each cell that is nearest to them and clear of their mast."""
    from scipy.spatial import KDTree

    tree, least_m = KDTree(xy), min(_LEAST_ROOM * given.min_distance_m, 0.9 * given.cell_radius_m)
    by_sector = given.sectored and given.association == "fixed"
    roomy = tree.query_ball_point(xy, 2 * least_m, return_length=True) < 3 - by_sector
    for site in np.flatnonzero(~roomy):
        others = [other for other in tree.query_ball_point(xy[site], 2 * least_m) if other != site]
        hexagon = xy[others] - xy[site], given.cell_radius_m
        borders = (
            [sector_border(*hexagon, bearing) for bearing in BEARINGS_DEG]
            if by_sector
            else [cell_border(*hexagon)]
        )
        roomy[site] = all(np.linalg.norm(corners, axis=1).max() > least_m for corners in borders)
    return roomy


def used_heights_m(
    places: Places, rows: list[np.ndarray], keyword: str, given: Settings, log: InputLog
) -> np.ndarray | None:
    """The highest antenna of each group of `rows`, or None if the settings alone give the heights."""
    heights_m = places.heights_m()
    if heights_m is None:
        return None
    column = f"{places.table.at([rows[0][0]])}: the heights in {places.table.titles['height']!r}"
    field = Settings.model_fields[keyword]
    if not given._uses_heights:
        log.warn(f"{column} are ignored, since this path_loss has none. 'uma', 'umi' and panels use them.")
        return None
    if getattr(given, keyword) != field.default:
        log.warn(f"{column} are ignored, since {keyword} is given.")
        return None
    usual_m, highest_m = (
        (given.mast_height_m, 1000) if keyword == "bs_height_m" else (given.user_height_m, 13)
    )
    usable_m = np.where((heights_m > 1) & (heights_m <= highest_m), heights_m, 0)
    found_m = np.array([usable_m[group].max() for group in rows])
    if len(unknown := np.flatnonzero(found_m == 0)):
        log.warn(
            f"{places.table.at([rows[index][0] for index in unknown])}: no height above 1 and up to "
            f"{highest_m:,} m, so {usual_m:g} m is assumed."
        )
    return np.where(found_m > 0, found_m, usual_m)


def named_sites(users: Places, stations: Places | None, sites: Sites, log: InputLog) -> np.ndarray | None:
    """The site that each user's row names, or None if the file names none."""
    column = next((name for name in ("bs", "cell") if name in users.table), None)
    if column is None:
        return None
    # A name is looked up column by column, so that one station's id cannot hide another's name.
    aliases = stations.aliases if stations else [(name,) for name in sites.names]
    by_column: list[dict[str, set[int]]] = [{} for _ in aliases[0]]
    for site, labels in zip(sites.of_row.tolist(), aliases, strict=True):
        for known, name in zip(by_column, labels, strict=True):
            known.setdefault(name, set()).add(site)
    names, named = users.table.names(column)
    known = max(by_column, key=lambda known: sum(name in known for name in names))
    if column == "cell" and not any(name in known for name in names):
        log.warn(
            f"{users.table.at([0])}: the column 'cell' names none of the stations, so the nearest serves."
        )
        return None
    for index, name in enumerate(names):
        if len(known.get(name, ())) != 1:
            places = listed([sites.xy[site].round().tolist() for site in sorted(known.get(name, ()))])
            cause = (
                f"the station {name!r} stands in several places: {places}"
                if places
                else f"there is no station {name!r}"
            )
            raise users.table.error(np.argmax(named == index), cause)
    return np.array([min(known[name]) for name in names])[named]
