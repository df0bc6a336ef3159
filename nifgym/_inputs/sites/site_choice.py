"""Choosing the sites of the geometric scenario, from a file or from the hexagonal grid."""

import functools
from typing import Any

import numpy as np

from nifgym._inputs.areas import nearest_first
from nifgym._inputs.input_log import InputLog, listed
from nifgym._inputs.sites.coordinates import Frame
from nifgym._inputs.sites.layout import Layout, hexagonal_xy
from nifgym._inputs.sites.places import Places
from nifgym._inputs.sites.scatter import warn_if_scattered
from nifgym._inputs.sites.sector_sheet import Sectors, downtilts_deg, sectors_in
from nifgym._inputs.sites.sites import Sites, merged_sites, used_heights_m
from nifgym._inputs.sizes import asked_cells
from nifgym._settings import SIZE_CURE, Settings
from nifgym._support.errors import InputError
from nifgym._support.keyword_types import MAX_USERS
from nifgym.model.sectors import BEARINGS_DEG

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
    """`sectors` are the cells of all sites, and `choose` keeps some of them."""

    def __init__(
        self, stations: Places | None, frame: Frame, keywords: dict[str, Any], given: Settings, log: InputLog
    ) -> None:
        if stations is None:
            everyone = np.arange(
                Settings(**keywords | {"rate_required_bps": None}).cells // given._cells_a_site
            )
            self.sites = Sites(
                hexagonal_xy(len(everyone), given.cell_radius_m), list(map(str, everyone)), everyone, everyone
            )
        else:
            self.sites = merged_sites(stations, np.asarray(frame.bs_xy), given, log)
        self._sheet = stations if given.sectors == "file" else None
        if self._sheet:
            self.sectors = sectors_in(self._sheet.table, self._sheet.heights_m(), self.sites.of_row, log)
        else:
            site, turn = np.divmod(np.arange(len(self.sites.xy) * given._cells_a_site), given._cells_a_site)
            self.sectors = Sectors(site, np.take(BEARINGS_DEG, turn) * given.sectored, np.zeros(0, int))
            if stations and (given.sectored or "bearing" in stations.table):
                what = (
                    "sectors face 30, 150 and 270 degrees from +x" if given.sectored else "cell is all-round"
                )
                log.note(f"Each site's {what}. sectors='file' would read each antenna's bearing and tilt.")
        self.stations, self._frame, self._given, self._log = stations, frame, given, log
        self._cells, self.cell_count = asked_cells(keywords), len(self.sectors.site)

    def choose(self, usable: np.ndarray, fault: str) -> np.ndarray:
        """As many usable cells nearest the centre as `cells` asks for, or all, in the order of their file.

        A sheet's sectors count one by one. Any other site is kept or left out whole.
        """
        size, cells, site = self._given._cells_a_site, self._cells, self.sectors.site
        count, usable = cells and cells // size, usable.reshape(-1, size).min(axis=1)
        if cells is None and self.stations:
            self._given._refuse(["centre"], "all sites are kept unless `cells` is given")
        if usable.sum() < (count or 1):
            asked = f"cells={cells} is too many: " if cells else ""
            where = "bs_positions has" if self.stations else "there are"
            others = f"; {self._named(np.flatnonzero(~usable))} {fault}" * (not usable.all())
            raise InputError(
                f"{asked}{where} {usable.sum()} usable {'sectors' if self._sheet else 'sites'}{others}."
            )
        xy, centre_xy = self.sites.xy[site[::size]], self._frame.centre_xy
        order = np.arange(len(usable)) if centre_xy is None else nearest_first(xy, centre_xy)
        reached = order if count is None else order[: np.flatnonzero(usable[order])[count - 1] + 1]
        if len(passed_over := np.sort(reached[~usable[reached]])):
            where = (
                self.stations.table.at(self._first_rows[passed_over]) if self.stations else "user_positions"
            )
            self._log.warn(f"{where}: {self._named(passed_over)} {fault}, and was left out.")
        if len(reached) < len(order) and centre_xy is not None:
            self._describe_reach(np.linalg.norm(xy[reached] - centre_xy, axis=1))
            if self._sheet and site[order[len(reached)]] == site[reached[-1]]:
                self._log.note(
                    f"The farthest site, {self.sites.names[site[reached[-1]]]!r}, keeps only its first "
                    "sectors."
                )
        kept = (np.sort(reached[usable[reached]])[:, None] * size + np.arange(size)).ravel()
        if self.stations:
            warn_if_scattered(self.stations, self.sites, np.unique(site[kept]), self._frame, self._log)
        return kept

    @functools.cached_property
    def _first_rows(self) -> np.ndarray:
        """Of each site, or of each of a sheet's sectors."""
        if not self._sheet:
            return self.sites.first_row
        cell, first = np.unique(self.sectors.of_row, return_index=True)
        return first[cell >= 0]

    def _named(self, indices: np.ndarray) -> str:
        names = [
            self._sheet.names[self._first_rows[index]] if self._sheet else self.sites.names[index]
            for index in indices
        ]
        return f"{'sector' if self._sheet else 'station'} {listed(list(map(repr, names)))}"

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
        """Of the cells that `choose` returned."""
        given, sheet, heights_m = self._given, self._sheet, None
        _refuse_too_many(len(kept), None, given.sectors)
        kept_sites, site = np.unique(self.sectors.site[kept], return_inverse=True)
        of_row, owners = (self.sectors.of_row, kept) if sheet else (self.sites.of_row, kept_sites)
        rows = [np.flatnonzero(of_row == owner) for owner in owners]
        if self.stations:
            heights_m = used_heights_m(self.stations, rows, "bs_height_m", given, self._log)
        names = (
            [sheet.names[own[0]] for own in rows]
            if sheet
            else [self.sites.names[kept_sites[own]] for own in site]
        )
        if given.sectored and not (sheet and len(set(names)) == len(names)):
            turns = np.arange(len(site)) - np.searchsorted(site, site)
            names = [f"{name}/{turn}" for name, turn in zip(names, turns, strict=True)]
        return Layout(
            self.sites.xy[kept_sites],
            site,
            names,
            self.sectors.bearing_deg[kept],
            downtilts_deg(sheet.table, rows, given, self._log)
            if sheet
            else np.full(len(kept), given.downtilt_deg),
            heights_m if sheet or heights_m is None else heights_m[site],
            self.stations is not None,
            self._frame.origin_deg,
        )


def sized(keywords: dict[str, Any], cells: int, sizes: np.ndarray | None = None) -> Settings:
    _refuse_too_many(cells, sizes, keywords.get("sectors", 1))
    return Settings(**{"cells": cells, **({} if sizes is None else {"users_per_cell": sizes}), **keywords})


def _refuse_too_many(cells: int, sizes: np.ndarray | None, sectors: object) -> None:
    if cells > MAX_USERS or (sizes is not None and sizes.sum() > MAX_USERS):
        users = "" if sizes is None else f" with {sizes.sum():,} users"
        found = f"{cells:,} {'sites' if sectors == 1 else 'cells'}{users}"
        raise InputError(f"The positions give {found}; the limit is {MAX_USERS:,} users. {SIZE_CURE}")


def evenly(users: int, cells: int) -> np.ndarray:
    """`users_per_cell` for a total, where users find their own cells."""
    return users // cells + (np.arange(cells) < users % cells)
