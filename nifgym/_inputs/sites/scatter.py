"""Noticing that the chosen sites are too far apart to be one network."""

import numpy as np

from nifgym._inputs.input_log import InputLog
from nifgym._inputs.sites.coordinates import Frame
from nifgym._inputs.sites.places import Places
from nifgym._inputs.sites.sites import Sites
from nifgym._support.keyword_types import MAX_USERS
from nifgym.model.regions import to_degrees

_APART_M = 10_000
_MOST_CANDIDATES = 2_000


def warn_if_scattered(stations: Places, sites: Sites, kept: np.ndarray, frame: Frame, log: InputLog) -> None:
    if not 1 < len(kept) <= MAX_USERS or np.linalg.norm(np.ptp(sites.xy[kept], axis=0)) < _APART_M:
        return
    from scipy.cluster.hierarchy import fcluster, linkage

    joins = linkage(sites.xy[kept], "single")
    group = fcluster(joins, _APART_M, "distance")
    if group.max() == 1:
        return
    strays = kept[group != group[np.bincount(group)[group].argmax()]]
    east, north = _densest_xy(sites.xy, len(kept))
    lat_lon = to_degrees([east, north], frame.origin_deg) if frame.origin_deg else None
    centre = f"({east:.0f}, {north:.0f})" if lat_lon is None else f"({lat_lon[0]:.5f}, {lat_lon[1]:.5f})"
    cure = (
        f"The list is densest around centre={centre}."
        if len(kept) < len(sites.xy)
        else f"Correct that, or keep one group with cells= and centre={centre}."
    )
    log.warn(
        f"{stations.table.at(sites.first_row[strays])}: up to {joins[-1, 2] / 1e3:,.0f} km from the other "
        f"sites that are kept, so they make {group.max()} networks that do not interfere. {cure}"
    )


def _densest_xy(xy: np.ndarray, count: int) -> np.ndarray:
    """The site whose nearest `count` are nearest on average."""
    from scipy.spatial import KDTree

    candidates = xy[:: -(-len(xy) // _MOST_CANDIDATES)]
    return candidates[KDTree(xy).query(candidates, count)[0].mean(axis=1).argmin()]
