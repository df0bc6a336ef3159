"""Choosing the users that make up the cells of the geometric scenario."""

from typing import Any

import numpy as np

from nifgym._inputs.areas import available_users, in_test_area, on_test_squares
from nifgym._inputs.input_log import InputLog
from nifgym._inputs.sites.coordinates import Frame, check_user_unit, common_frame
from nifgym._inputs.sites.crowd import check_is_a_crowd
from nifgym._inputs.sites.layout import Layout
from nifgym._inputs.sites.membership import facing_cells, named_rows, narrowed_to_sectors, nearest_sites
from nifgym._inputs.sites.places import Places
from nifgym._inputs.sites.site_choice import FAR_RADII, SiteChooser, evenly, near_the_centre, sized
from nifgym._inputs.sites.sites import Sites, has_room, used_heights_m
from nifgym._inputs.sizes import asked_sizes
from nifgym._settings import Settings
from nifgym._support.errors import InputError
from nifgym.model.regions import to_metres
from nifgym.model.wrap import wrap_shifts_m


def geometric_layout(keywords: dict[str, Any], given: Settings, log: InputLog) -> tuple[Settings, Layout]:
    stations, users = (
        None if getattr(given, name) is None else Places(name, given, log)
        for name in ("bs_positions", "user_positions")
    )
    if stations and users and not given.moving:
        given._refuse(["cell_radius_m"], "all positions are given")
    frame = common_frame(stations, users, given, log)
    if users is None:  # Otherwise every site counts, as it may be some user's own.
        frame = near_the_centre(stations, frame, keywords, given, log)
    chooser = SiteChooser(stations, frame, keywords, given, log)
    sites = chooser.sites
    if users is None:
        roomy = (
            np.ones(chooser.cell_count, bool)
            if stations is None
            else has_room(sites.xy, chooser.sectors, given)
        )
        kept = chooser.choose(roomy, "is hemmed in by other masts, with no room for users")
        return sized(keywords, len(kept)), chooser.layout(kept)
    return _with_given_users(chooser, users, sites, frame, keywords, given, log)


def _with_given_users(
    chooser: SiteChooser,
    users: Places,
    sites: Sites,
    frame: Frame,
    keywords: dict[str, Any],
    given: Settings,
    log: InputLog,
) -> tuple[Settings, Layout]:
    """A user belongs to the site that it names or is nearest, even if `cells` then leaves that site out."""
    check_is_a_crowd(users, log)
    user_xy, is_dealt = np.asarray(frame.user_xy), given.association == "fixed"
    named = named_rows(users, chooser.stations, sites, log)
    if named and chooser.stations and given.sectors == "file":
        named = narrowed_to_sectors(named, users, chooser.stations)
    if named and not is_dealt:
        raise InputError(
            "user_positions names each user's station, but association='strongest' would choose it. Leave "
            "out that column, or pass association='fixed'."
        )
    site = (
        sites.of_row[[own[0] for own in named]] if named else nearest_sites(sites, chooser.sectors, user_xy)
    )
    offset_xy = user_xy - sites.xy[site]
    own_m = np.linalg.norm(offset_xy, axis=1)
    check_user_unit(users, user_xy, own_m, given)
    if given.wrap_around:
        _refuse_users_outside(users, user_xy, sites.xy, Settings(**keywords | {"rate_required_bps": None}))
    owner = facing_cells(site, offset_xy, chooser.sectors, named) if is_dealt and given.sectored else site
    for index in np.flatnonzero(owner < 0):
        raise users.table.error(index, "the antenna that it names has no bearing")
    is_test = None if given.area == "all" else _test_area(users, frame, owner, given)
    settings, kept, group = (_dealt if is_dealt else _pooled)(chooser, owner, is_test, keywords, given)
    if is_dealt and given.sectored:
        _check_sectors_face(users, owner, offset_xy, chooser, kept, log)

    in_area = np.ones(len(site), bool) if is_test is None else is_test == (given.area == "test")
    rows = np.flatnonzero((group >= 0) & in_area)
    _describe_users(users, rows, own_m, settings, log)
    return settings, chooser.layout(kept)._replace(
        user_xy=user_xy[rows],
        user_names=[users.names[row] for row in rows],
        user_group=group[rows],
        user_height_m=used_heights_m(users, list(rows[:, None]), "user_height_m", given, log),
    )


def _check_sectors_face(
    users: Places,
    cell: np.ndarray,
    offset_xy: np.ndarray,
    chooser: SiteChooser,
    kept: np.ndarray,
    log: InputLog,
) -> None:
    """A sheet's sectors need not go all round their site."""
    turn_rad = np.arctan2(offset_xy[:, 1], offset_xy[:, 0]) - np.radians(chooser.sectors.bearing_deg[cell])
    if len(behind := np.flatnonzero(np.isin(cell, kept) & (np.cos(turn_rad) < -1e-9))):
        log.warn(
            f"{users.table.at(behind)}: the user stands behind the sector that serves it. With "
            "association='strongest', it could join another site."
        )


def _dealt(
    chooser: SiteChooser,
    cell: np.ndarray,
    is_test: np.ndarray | None,
    keywords: dict[str, Any],
    given: Settings,
) -> tuple[Settings, np.ndarray, np.ndarray]:
    """The settings, the cells that are kept and each user's place among them, where each draws its own."""
    asked, available = asked_sizes(keywords)[1], available_users(cell, is_test, chooser.cell_count)
    least = asked[0] if asked and len(asked) == 1 else 1
    fault = f"serves {'none' if least == 1 else f'fewer than users_per_cell={least}'} of user_positions"
    fault += " in one of its sectors" * (given.sectors == 3) + " in one of its areas" * (is_test is not None)
    kept = chooser.choose(available >= least, fault)
    settings = sized(keywords, len(kept), None if asked else available[kept])
    if (available[kept] < settings.users_per_cell).any():
        raise InputError(
            f"users_per_cell={settings.users_per_cell} is more than user_positions has: "
            f"{available[kept].tolist()}."
        )
    return settings, kept, np.where(np.isin(cell, kept), np.searchsorted(kept, cell), -1)


def _pooled(
    chooser: SiteChooser,
    site: np.ndarray,
    is_test: np.ndarray | None,
    keywords: dict[str, Any],
    given: Settings,
) -> tuple[Settings, np.ndarray, np.ndarray]:
    """Like `_dealt`, where all users are drawn from one group and then find their cells."""
    kept = chooser.choose(np.ones(chooser.cell_count, bool), "")
    group, cells = np.where(np.isin(site, chooser.sectors.site[kept]), 0, -1), len(kept)
    available, in_each_area = available_users(group, is_test, 1)[0], " in each area" * (is_test is not None)
    if not available:
        raise InputError(f"user_positions has no user{in_each_area} at the sites that are kept.")
    settings = sized(keywords, cells, None if "users_per_cell" in keywords else evenly(available, cells))
    if available < settings.users:
        raise InputError(
            f"cells and users_per_cell make {settings.users:,} users, but user_positions has {available:,}"
            f"{in_each_area} at the sites that are kept."
        )
    return settings, kept, group


def _test_area(users: Places, frame: Frame, site: np.ndarray, given: Settings) -> np.ndarray:
    user_xy = np.asarray(frame.user_xy)
    if not given.area_square_m:
        return in_test_area(user_xy, site, np.ones(len(site), bool))
    if frame.origin_deg:  # It follows `centre`, which must not move a user into the other area.
        lat_lon = np.asarray(users.lat_lon)
        user_xy = to_metres(lat_lon, tuple(lat_lon[0])) + given.area_square_m / 2
    return on_test_squares(user_xy, given.area_square_m)


def _refuse_users_outside(
    users: Places, user_xy: np.ndarray, site_xy: np.ndarray, settings: Settings
) -> None:
    from scipy.spatial import KDTree

    copies_xy = (wrap_shifts_m(settings)[1:, None] + site_xy).reshape(-1, 2)
    own_m, other_m = (KDTree(xy).query(user_xy)[0] for xy in (site_xy, copies_xy))
    for index in np.flatnonzero(other_m < own_m - 1e-6):
        raise users.table.error(index, "the user is outside the hexagons that wrap_around repeats")


def _describe_users(
    users: Places, rows: np.ndarray, own_m: np.ndarray, settings: Settings, log: InputLog
) -> None:
    if settings.indoor_share and "height" in users.table:
        log.warn(f"{users.table.at(rows[:1])}: a user that indoor_share puts indoors gets a floor's height.")
    if len(rows) < len(own_m):
        in_area = f" and in area={settings.area!r}" * (settings.area != "all")
        log.note(f"{len(rows):,} of the {len(own_m):,} users are at the sites that are kept{in_area}.")
    if len(rows) > settings.users:
        log.note(f"Each reset draws {settings.users:,} of those {len(rows):,} users.")
    if len(near := rows[own_m[rows] < settings.min_distance_m]):
        log.warn(
            f"{users.table.at(near)}: the user is only {own_m[near[0]]:.3g} m from its station, so its path "
            f"loss is that at min_distance_m={settings.min_distance_m:g}."
        )
    if settings.association == "fixed" and len(far := rows[own_m[rows] > FAR_RADII * settings.cell_radius_m]):
        log.warn(
            f"{users.table.at(far)}: the user is {own_m[far[0]]:,.0f} m from its station, yet is served by "
            "line of sight, as every user is."
        )
