"""Where users may stand, and the way between metres and degrees."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def cell_border(offsets_xy: np.ndarray, radius_m: float) -> np.ndarray:
    """The corners, (count, 2) from the station, of the part of its hexagon that is nearer it than any other.

    `offsets_xy` (count, 2) leads from the station to the others.
    """
    angle = np.radians(60 * np.arange(6))
    corners = radius_m * np.column_stack([np.cos(angle), np.sin(angle)])
    for other in offsets_xy[np.linalg.norm(offsets_xy, axis=1) < 2 * radius_m]:
        beyond = corners @ other - other @ other / 2  # Above 0 on the other station's side.
        kept = []
        for here, following in enumerate(np.roll(np.arange(len(corners)), -1)):
            if beyond[here] <= 0:
                kept.append(corners[here])
            if beyond[here] * beyond[following] < 0:
                share = beyond[here] / (beyond[here] - beyond[following])
                kept.append(corners[here] + share * (corners[following] - corners[here]))
        corners = np.array(kept)
    return corners


def sector_border(offsets_xy: np.ndarray, radius_m: float, bearing_deg: float) -> np.ndarray:
    """The part of `cell_border` that lies within 60 degrees of a bearing."""
    outward = np.radians([bearing_deg - 150, bearing_deg + 150])
    just_outside_xy = 1e-9 * np.column_stack([np.cos(outward), np.sin(outward)])
    return cell_border(np.vstack([offsets_xy, just_outside_xy]), radius_m)


def to_metres(lat_lon_deg: ArrayLike, origin_deg: tuple[float, float]) -> np.ndarray:
    """Latitudes and longitudes (..., 2) as metres east and north of the origin."""
    lat, lon = np.moveaxis(np.asarray(lat_lon_deg, float), -1, 0)
    return np.stack(_projection(origin_deg)(lon, lat), axis=-1)


def to_degrees(xy_m: ArrayLike, origin_deg: tuple[float, float]) -> np.ndarray:
    """The way back from `to_metres`."""
    x_m, y_m = np.moveaxis(np.asarray(xy_m, float), -1, 0)
    return np.stack(_projection(origin_deg)(x_m, y_m, inverse=True)[::-1], axis=-1)


def _projection(origin_deg: tuple[float, float]) -> Any:
    """Azimuthal equidistant: within 100 km of the origin, distances are true to 1 part in 20,000."""
    import pyproj

    return pyproj.Proj(proj="aeqd", lat_0=origin_deg[0], lon_0=origin_deg[1], ellps="WGS84")
