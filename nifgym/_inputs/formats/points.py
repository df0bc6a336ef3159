"""Both coordinates in one cell: WKT, a piece of JSON, or a pair of numbers."""

import re
from typing import Any, NamedTuple

from nifgym._support.errors import InputError

_NUMBER = r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)"
_WKT = re.compile(
    rf"(?:SRID=(\d+);)?\s*(?:MULTI)?POINT\s*Z?M?\s*\([\s(]*{_NUMBER}\s+{_NUMBER}(?:\s[^,)]*)?\)[\s)]*",
    re.IGNORECASE,
)
_GEOJSON = re.compile(rf"coordinates\W+?\[\s*{_NUMBER}\s*,\s*{_NUMBER}", re.IGNORECASE)
_LABELLED = [
    re.compile(rf"\b(?:{label})['\"]?\s*[:=]\s*['\"]?{_NUMBER}", re.IGNORECASE)
    for label in ("lon|lng|long|longitude", "lat|latitude")
]
_PAIR = re.compile(rf"[(\[]?\s*{_NUMBER}\s*[,; ]\s*{_NUMBER}\s*[)\]]?", re.IGNORECASE)


class Point(NamedTuple):
    first: float
    second: float
    is_east_first: bool  # False if the cell does not say.
    system: str | None = None
    is_labelled: bool = False  # Otherwise the order is only the format's convention.


def point_in(cell: str) -> Point | None:
    cell = cell.strip()[:500]
    if match := _WKT.fullmatch(cell):
        return Point(float(match[2]), float(match[3]), True, match[1] and f"EPSG:{match[1]}")
    if match := _GEOJSON.search(cell):
        return Point(float(match[1]), float(match[2]), True)
    if (lon := _LABELLED[0].search(cell)) and (lat := _LABELLED[1].search(cell)):
        return Point(float(lon[1]), float(lat[1]), True, is_labelled=True)
    return Point(float(match[1]), float(match[2]), False) if (match := _PAIR.fullmatch(cell)) else None


def in_degrees(points: Any, system: str, where: str) -> list[Any]:
    """Pairs in a named coordinate system as longitudes and latitudes."""
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        return list(transformer.itransform(points)) if len(points) else []
    except (pyproj.exceptions.ProjError, TypeError, ValueError) as error:
        raise InputError(f"{where} has the coordinate system {system!r}, which failed: {error}.") from None
