"""Laying a trace over the sites: one frame for both, the part that is within the network, and its size."""

from typing import Any, NamedTuple

import numpy as np

from nifgym._inputs.formats.samples import Samples
from nifgym._inputs.formats.trace_file import read_trace
from nifgym._inputs.input_log import InputLog
from nifgym._inputs.sites.coordinates import Frame, are_metres_of_use, common_frame, log_origin, middle_deg
from nifgym._inputs.sites.layout import Layout
from nifgym._inputs.sites.places import Places
from nifgym._inputs.sites.site_choice import FAR_RADII, SiteChooser, evenly, near_the_centre, sized
from nifgym._inputs.titles import columns_of
from nifgym._inputs.traces.trace_legs import ways_of
from nifgym._inputs.traces.tracks import Visits, Ways
from nifgym._kernels.wrap import SQRT3
from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.regions import to_metres


class LaidTrace(NamedTuple):
    """The last of `layout.user_names` is a spare row's."""

    layout: Layout
    ways: Ways  # Those within the network, as the visits.
    visits: Visits
    lines_xy: np.ndarray


def laid_trace(keywords: dict[str, Any], given: Settings, log: InputLog) -> tuple[Settings, LaidTrace]:
    stations = None if given.bs_positions is None else Places("bs_positions", given, log)
    samples = read_trace(given.user_trace or "", columns_of("user_trace", given), log)
    frame = common_frame(stations, samples, given, log) if stations else _own_frame(samples, given, log)
    ways = ways_of(samples, np.asarray(frame.user_xy), given.trace_pause_s, log)

    frame = near_the_centre(stations, frame, keywords, given, log)
    chooser = SiteChooser(stations, frame, keywords, given, log)
    kept = chooser.choose(np.ones(chooser.cell_count, bool), "")
    layout, sites_xy = chooser.layout(kept)._replace(user_names=[*samples.names, ""]), chooser.sites.xy
    if not stations:
        sites_xy = sites_xy - sites_xy.mean(axis=0) + _centre_xy(ways, frame, given, log)
        layout = layout._replace(bs_xy=sites_xy)

    reach_m = given.cell_radius_m * (FAR_RADII if stations else 1)
    around = ways.near(layout.bs_xy.min(axis=0) - reach_m, layout.bs_xy.max(axis=0) + reach_m)
    inside = around.within(
        _Area(sites_xy, chooser.sectors.site[kept], reach_m, not stations).holds, given.cell_radius_m / 4
    )
    edge = (
        f"within {reach_m:g} m of a site that is kept, and nearest to it"
        if stations
        else "in the cells' hexagons"
    )
    if not len(inside.user):
        middle_xy = layout.bs_xy.mean(axis=0)
        cure = "Both files must share their origin" if stations else "Move the layout with centre="
        raise InputError(
            f"{samples.where}: no user is ever {edge}. The nearest passes "
            f"{np.linalg.norm(ways.nearest_to(middle_xy) - middle_xy):,.0f} m from the sites' middle. {cure}."
        )
    visits = Visits.of(inside)
    log.note(f"{len(np.unique(visits.user)):,} users are at some time {edge}. Elsewhere, they are absent.")
    settings = _settings_for(visits, len(kept), keywords, given, log)
    return settings, LaidTrace(layout, inside, _in_area(visits, settings, log), around.lines_xy())


def _own_frame(samples: Samples, given: Settings, log: InputLog) -> Frame:
    if are_metres_of_use(samples, given, log):
        return Frame(None, samples.xy, None, None)
    lat_lon = np.asarray(samples.lat_lon)
    origin_deg = given.centre or middle_deg(lat_lon)
    if abs(origin_deg[0]) > 90 or abs(origin_deg[1]) > 360:
        raise InputError(f"centre={given.centre} must be a latitude and a longitude, as the trace is.")
    return Frame(None, to_metres(lat_lon, origin_deg), None, origin_deg)


def _centre_xy(ways: Ways, frame: Frame, given: Settings, log: InputLog) -> np.ndarray:
    """Where our layout moves to. The trace keeps its coordinates."""
    centre_xy = np.zeros(2) if frame.origin_deg else np.array(given.centre or np.median(ways.xy, axis=0))
    place = "centre" if given.centre else "the trace's middle"
    nearest_xy = centre_xy if given.centre else ways.nearest_to(centre_xy)
    if np.linalg.norm(nearest_xy - centre_xy) > given.cell_radius_m:
        centre_xy, place = nearest_xy, "the track nearest to the trace's middle"
    if frame.origin_deg:
        log_origin(frame.origin_deg, log)
    log.note(f"The layout is centred on {place}, at x={centre_xy[0]:,.0f} and y={centre_xy[1]:,.0f} m.")
    return centre_xy


class _Area:
    """Where the nearest site is one that is kept, and not too far."""

    def __init__(self, sites_xy: np.ndarray, kept: np.ndarray, reach_m: float, is_hexagonal: bool) -> None:
        from scipy.spatial import KDTree

        self._tree, self._kept, self._reach_m, self._is_hexagonal = (
            KDTree(sites_xy),
            kept,
            reach_m,
            is_hexagonal,
        )

    def holds(self, xy: np.ndarray) -> np.ndarray:
        distance_m, site = self._tree.query(xy)
        inside = np.isin(site, self._kept) & (distance_m <= self._reach_m)
        if self._is_hexagonal:
            east_m, north_m = abs(xy - self._tree.data[site]).T
            inside &= np.maximum(2 * north_m, SQRT3 * east_m + north_m) <= SQRT3 * self._reach_m + 1e-6
        return inside


def _settings_for(
    visits: Visits, cells: int, keywords: dict[str, Any], given: Settings, log: InputLog
) -> Settings:
    """By the whole trace, so that both areas have the same spaces."""
    window_s = given.periods * given.period_ms / 1e3
    most = visits.most_users(window_s)
    settings = sized(keywords, cells, None if "users_per_cell" in keywords else evenly(most, cells))
    rest = " Where it meets more users than rows, it draws some." * (most > settings.users)
    log.note(
        f"Each reset draws a window of {window_s:g} s, which meets up to {most:,} users. There are "
        f"{settings.users:,} rows, and a row is idle while its user is absent.{rest}"
    )
    return settings


def _in_area(visits: Visits, settings: Settings, log: InputLog) -> Visits:
    if settings.area != "all":
        first_s, last_s = visits.start_s.min(), visits.end_s.max()
        half = (
            (first_s, (first_s + last_s) / 2)
            if settings.area == "train"
            else ((first_s + last_s) / 2, last_s)
        )
        log.note(f"area={settings.area!r} keeps the times {half[0]:.12g} to {half[1]:.12g} s.")
        visits = visits.between(*half)
    span_s, period_s = visits.end_s.max() - visits.start_s.min(), settings.period_ms / 1e3
    if (fitting := int(span_s / period_s + 1e-6) + 1) < settings.periods:
        log.warn(
            f"user_trace has users in the network for only {span_s:g} s, so every episode is idle after "
            f"{fitting:,} of its {settings.periods:,} periods."
        )
    return visits
