"""GeoJSON points, as a table of their properties and coordinates."""

import json
from typing import Any

from nifgym._inputs.formats.columns import Columns
from nifgym._inputs.formats.features import Feature, rows_of_features
from nifgym._inputs.formats.points import in_degrees
from nifgym._inputs.formats.rows import Rows
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError


def read_geojson(text: str, where: str, columns: Columns, log: InputLog) -> Rows:
    try:
        document = json.loads(text)
        entries = document["features"] if document["type"] == "FeatureCollection" else [document]
        features = [Feature(_point(entry), _properties(entry)) for entry in entries]
        system = (document.get("crs") or {}).get("properties", {}).get("name")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where} is not valid GeoJSON: {error}.") from None
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{where} is not a GeoJSON collection of points: {error!r}.") from None
    if system is not None:  # Older files may name another coordinate system than longitude and latitude.
        places = iter(in_degrees([each.lon_lat for each in features if each.lon_lat], system, where))
        features = [each._replace(lon_lat=each.lon_lat and next(places)) for each in features]
    return rows_of_features(features, where, columns, log)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """RFC 7946 puts the id beside them."""
    return (feature.get("properties") or {}) | ({"feature id": feature["id"]} if "id" in feature else {})


def _point(feature: dict[str, Any]) -> Any:
    """East and north, or None. A third coordinate is above sea level, and so no mast's height."""
    geometry = feature.get("geometry", feature) or {}
    coordinates = geometry.get("coordinates") or []
    if geometry.get("type") == "MultiPoint" and len(coordinates) == 1:
        return coordinates[0][:2]
    return coordinates[:2] if geometry.get("type") == "Point" and len(coordinates) >= 2 else None
