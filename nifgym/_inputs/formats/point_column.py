"""A table's column of points, and which of each point's numbers comes first."""

import numpy as np

from nifgym._inputs.formats.columns import key_of
from nifgym._inputs.formats.points import Point, in_degrees, point_in
from nifgym._inputs.formats.table import Table
from nifgym._inputs.input_log import InputLog
from nifgym._support.errors import InputError

POINT_TITLES = (
    "wkt(geom)?|(the)?geom(etry)?|geo(json|shape|location)?|(geo)?point(2d)?|shape|"
    "location|position|coord(inate)?s|lat(itude)?(lng|lon(g(itude)?)?)|(lng|lon(g(itude)?)?)lat(itude)?"
)


def points_in(table: Table, column: str, log: InputLog) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Metres or degrees, (rows, 2), and None for the other. `column` is `point`, `lat_lon` or `lon_lat`."""
    cells, title = table.texts(column), table.titles[column]
    points = list(map(point_in, cells))
    for index, point in enumerate(points):
        if point is None or point[2:] != (points[0] or point)[2:]:
            raise table.error(
                index,
                f"{title!r} is {cells[index][:60]!r}, not a point in one form such as POINT(20.1 10.5). The "
                f"columns are {', '.join(map(repr, table.header[:40]))}. {table.advice(without=title)}",
            )
    first, values = next(filter(None, points)), np.array([point[:2] for point in points if point], float)
    is_east_first = _is_east_first(table, column, first, values, log)
    east_north = values if is_east_first else values[:, ::-1]
    if first.system:
        return None, np.array(in_degrees(east_north, first.system, table.where))[:, ::-1]
    if first.is_east_first and column != "lat_lon" and (abs(values) > (360, 90)).any(axis=1).mean() > 0.5:
        if (abs(values) <= (90, 180)).all() and np.ptp(values, axis=0).max() < 3:
            raise InputError(
                f"{table.where}: the points in {title!r} seem to have the latitude first, against their "
                f"format's rule. If so, pass {table.columns.choice(lat_lon=table.choice_of(column))}."
            )
        log.note(f"{table.where}: the points in {title!r} are not on the globe, so they were read as metres.")
        return values, None
    order = "longitude and latitude" if is_east_first else "latitude and longitude"
    log.note(f"{table.where}: the points in {title!r} were read as {order}.")
    return None, east_north[:, ::-1]


def _is_east_first(table: Table, column: str, first: Point, values: np.ndarray, log: InputLog) -> bool:
    """As the cell's labels say, or the user, its format, its title, or as only a longitude can be."""
    if first.is_labelled or column != "point":
        return first.is_labelled or column == "lon_lat"
    title, lat_first = table.titles[column], table.columns.choice(lat_lon=table.choice_of(column))
    order = key_of(title).replace("geopoint2d", "lat")  # Opendatasoft's.
    if first.is_east_first:
        if key_of(title).startswith("lat"):
            log.warn(
                f"{table.where}: the points in {title!r} were read with the longitude first, as their format "
                f"has it. If the title is right, pass {lat_first}."
            )
        return True
    if order.startswith(("lat", "lon", "lng")):
        return not order.startswith("lat")
    if (is_longitude := abs(values).min(axis=0) > 90).sum() == 1:
        return bool(is_longitude[0])
    raise InputError(
        f"{table.where}: the pairs in {title!r} do not say which number is the latitude. If it is the first, "
        f"pass {lat_first}. Otherwise write 'lon_lat' there."
    )
