"""Choosing the sites of the geometric scenario, from a file or from the hexagonal grid."""

from typing import Any

import numpy as np

from nifgym._scenarios.base import asked_cells
from nifgym._scenarios.coordinates import Frame
from nifgym._scenarios.geometric import Layout, hexagonal_xy
from nifgym._scenarios.input_log import InputLog, listed
from nifgym._scenarios.places import Places
from nifgym._scenarios.pools import nearest_first
from nifgym._scenarios.scatter import warn_if_scattered
from nifgym._scenarios.sites import Sites, merged_sites, used_heights_m
from nifgym._settings import SIZE_CURE, Settings
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import MAX_USERS

FAR_RADII = 5  # Beyond so many cell radii, it is not believable that a site serves a user.
_LEAST_ROWS, _ROWS_A_CELL = 20_000, 500  # Far more than the bands and operators of a mast.


def near_the_centre(
    stations: Places | None, frame: Frame, keywords: dict[str, Any], given: Settings, log: InputLog
) -> Frame:
    """Cut a long list down to the rows that can matter to `cells`, before they are merged and checked."""
    cells = asked_cells(keywords)
    if (
        stations is None
        or cells is None
        or len(stations.table) <= (count := max(_LEAST_ROWS, _ROWS_A_CELL * cells))
    ):
        return frame
    bs_xy = np.asarray(frame.bs_xy)
    distance_m = np.linalg.norm(bs_xy - frame.centre_xy, axis=1)
    margin_m = 2 * FAR_RADII * given.cell_radius_m
    rows = np.flatnonzero(distance_m <= np.partition(distance_m, count)[count] + margin_m)
    stations.keep(rows)
    log.note(f"Only the {len(rows):,} rows nearest the centre were merged and checked.")
    return frame._replace(bs_xy=bs_xy[rows])


class SiteChooser:
    def __init__(
        self, stations: Places | None, frame: Frame, keywords: dict[str, Any], given: Settings, log: InputLog
    ) -> None:
        if stations is None:
            everyone = np.arange(Settings(**keywords | {"rate_required_bps": None}).cells // given.sectors)
            self.sites = Sites(
                hexagonal_xy(len(everyone), given.cell_radius_m), list(map(str, everyone)), everyone, everyone
            )
        else:
            self.sites = merged_sites(stations, np.asarray(frame.bs_xy), given, log)
            if given.sectored:
                log.note(
                    "Each site's sectors face 30, 150 and 270 degrees from +x. No azimuth or tilt was read."
                )
        self.stations, self._frame, self._given, self._log = stations, frame, given, log
        self._cells, self.site_count = asked_cells(keywords), len(self.sites.xy)

    def choose(self, usable: np.ndarray, fault: str) -> np.ndarray:
        """As many usable sites nearest the centre as `cells` asks for, or all, in the order of their file."""
        sites, cells = self.sites, self._cells
        count = cells and cells // self._given.sectors
        if cells is None and self.stations:
            self._given._refuse(["centre"], "all sites are kept unless `cells` is given")
        if usable.sum() < (count or 1):
            asked = f"cells={cells} is too many: " if cells else ""
            where = "bs_positions has" if self.stations else "there are"
            others = f"; {self._named(np.flatnonzero(~usable))} {fault}" * (not usable.all())
            raise InputError(f"{asked}{where} {usable.sum()} usable sites{others}.")
        order = (
            np.arange(len(usable))
            if self._frame.centre_xy is None
            else nearest_first(sites.xy, self._frame.centre_xy)
        )
        reached = order if count is None else order[: np.flatnonzero(usable[order])[count - 1] + 1]
        if len(passed_over := np.sort(reached[~usable[reached]])):
            where = (
                self.stations.table.at(sites.first_row[passed_over]) if self.stations else "user_positions"
            )
            self._log.warn(f"{where}: {self._named(passed_over)} {fault}, and was left out.")
        if len(reached) < len(order) and self._frame.centre_xy is not None:
            self._describe_reach(np.linalg.norm(sites.xy[reached] - self._frame.centre_xy, axis=1))
        kept = np.sort(reached[usable[reached]])
        if self.stations:
            warn_if_scattered(self.stations, sites, kept, self._frame, self._log)
        return kept

    def _named(self, indices: np.ndarray) -> str:
        return f"station {listed([repr(self.sites.names[index]) for index in indices])}"

    def _describe_reach(self, distance_m: np.ndarray) -> None:
        self._log.note(
            f"cells={self._cells} keeps the sites nearest the centre, of {len(self.sites.xy):,}: "
            f"from {distance_m.min():,.0f} to {distance_m.max():,.0f} m away."
        )
        if self._given.centre is not None and distance_m.min() > 20_000:
            order = (
                " It is (latitude, longitude)."
                if self._frame.origin_deg
                else " It is in metres, as they are."
            )
            self._log.warn(
                f"centre={self._given.centre} is {distance_m.min() / 1e3:,.0f} km from every site.{order}"
            )

    def layout(self, kept: np.ndarray) -> Layout:
        sites, heights_m = self.sites, None
        if self.stations:
            rows = [np.flatnonzero(sites.of_row == site) for site in kept]
            heights_m = used_heights_m(self.stations, rows, "bs_height_m", self._given, self._log)
        names = [sites.names[site] for site in kept]
        return Layout(sites.xy[kept], names, heights_m, self.stations is not None, self._frame.origin_deg)


def sized(keywords: dict[str, Any], cells: int, sizes: np.ndarray | None = None) -> Settings:
    if cells > MAX_USERS or (sizes is not None and sizes.sum() > MAX_USERS):
        found = f"{cells:,} {'sites' if keywords.get('sectors', 1) == 1 else 'cells'}" + (
            "" if sizes is None else f" with {sizes.sum():,} users"
        )
        raise InputError(f"The positions give {found}; the limit is {MAX_USERS:,} users. {SIZE_CURE}")
    return Settings(**{"cells": cells, **({} if sizes is None else {"users_per_cell": sizes}), **keywords})


def evenly(users: int, cells: int) -> np.ndarray:
    """`users_per_cell` for a total, where users find their own cells."""
    return users // cells + (np.arange(cells) < users % cells)
