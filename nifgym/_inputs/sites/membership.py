"""Which site and which cell each of a list of users belongs to."""

import numpy as np

from nifgym._inputs.input_log import InputLog, listed
from nifgym._inputs.sites.places import Places
from nifgym._inputs.sites.sector_sheet import Sectors
from nifgym._inputs.sites.sites import Sites


def named_rows(users: Places, stations: Places | None, sites: Sites, log: InputLog) -> list[list[int]] | None:
    """The stations' rows that each user's row names, all of one site; or None if the file names none."""
    column = next((name for name in ("bs", "cell") if name in users.table), None)
    if column is None:
        return None
    # A name is looked up column by column, so that one station's id cannot hide another's name.
    aliases = stations.aliases if stations else [(name,) for name in sites.names]
    by_column: list[dict[str, list[int]]] = [{} for _ in aliases[0]]
    for row, labels in enumerate(aliases):
        for known, name in zip(by_column, labels, strict=True):
            known.setdefault(name, []).append(row)
    names, named = users.table.names(column)
    if stations and (theirs := stations.table.legacy_encoding) and (own := users.table.legacy_encoding):
        # Two files in one code page may have been guessed differently.
        recoded = [name.encode(own, "replace").decode(theirs, "replace") for name in names]
        names = [
            new if any(new in known for known in by_column) else old
            for old, new in zip(names, recoded, strict=True)
        ]
    if column == "cell" and stations and "cell" in stations.labels:  # It wins a tie.
        by_column.insert(0, by_column[stations.labels.index("cell")])
    known = max(by_column, key=lambda known: sum(name in known for name in names))
    if column == "cell" and not any(name in known for name in names):
        log.warn(
            f"{users.table.at([0])}: the column 'cell' names none of the stations, so the nearest serves."
        )
        return None
    for index, name in enumerate(names):
        if len(own_sites := np.unique(sites.of_row[known.get(name, [])])) != 1:
            places = listed(sites.xy[own_sites].round().tolist())
            cause = (
                f"the station {name!r} stands in several places: {places}"
                if places
                else f"there is no station {name!r}"
            )
            raise users.table.error(np.argmax(named == index), cause)
    if not (stations and stations.labels) and "0" not in names:
        log.warn(
            f"{users.table.at([0])}: the stations have no names, so they count from 0, but no user names "
            "station 0. If your numbers start at 1, give the stations a column id."
        )
    return [known[names[index]] for index in named]


def narrowed_to_sectors(rows: list[list[int]], users: Places, stations: Places) -> list[list[int]]:
    """Where a user names its site and its cell, only the site's rows of that cell."""
    if not ("bs" in users.table and "cell" in users.table and "cell" in stations.table):
        return rows
    theirs, own = stations.table.texts("cell"), users.table.texts("cell")
    rows = [
        [row for row in named if not cell or theirs[row] == cell]
        for named, cell in zip(rows, own, strict=True)
    ]
    if [] in rows:
        raise users.table.error(rows.index([]), f"its site has no cell {own[rows.index([])]!r}")
    return rows


def nearest_sites(sites: Sites, sectors: Sectors, user_xy: np.ndarray) -> np.ndarray:
    """Among those that have a cell. A tie goes to the first site, which a tree does not promise."""
    from scipy.spatial import KDTree

    candidates = np.unique(sectors.site)
    tree = KDTree(sites.xy[candidates])
    near = np.sort(tree.query(user_xy, list(range(1, min(tree.n, 6) + 1)))[1], axis=1)
    distance_m = np.linalg.norm(user_xy[:, None] - tree.data[near], axis=-1)
    return candidates[near[np.arange(len(near)), distance_m.argmin(axis=1)]]


def facing_cells(
    site: np.ndarray, offset_xy: np.ndarray, sectors: Sectors, rows: list[list[int]] | None
) -> np.ndarray:
    """The sector of its site that faces each user best, of those that it names; or -1 if there is none."""
    first, end = (np.searchsorted(sectors.site, site, side) for side in ("left", "right"))
    cell = first[:, None] + np.arange(max((end - first).max(), 1))
    is_own = cell < end[:, None]
    if rows and len(sectors.of_row):
        is_own &= [np.isin(cells, sectors.of_row[own]) for cells, own in zip(cell, rows, strict=True)]
    bearing_rad = np.radians(np.take(sectors.bearing_deg, cell, mode="clip"))
    facing = np.cos(np.arctan2(offset_xy[:, 1], offset_xy[:, 0])[:, None] - bearing_rad)
    return np.where(is_own.any(axis=1), first + np.where(is_own, facing, -2).argmax(axis=1), -1)
