"""Users in hexagonal cells, with gains from distance, line of sight and beams: the paper's, or 3GPP's.

Positions, the path loss and the beam pattern may each be the user's own.
"""

from typing import Any

import numpy as np

from nifgym._inputs.sites.layout import Layout
from nifgym._kernels import draws, user_beams
from nifgym._kernels.arrays import Channels, Masts
from nifgym._kernels.cells import CellLayout, CellLayouts
from nifgym._kernels.draws import Regions
from nifgym._kernels.wrap import SQRT3
from nifgym._scenarios.antennas import UserPanels, station_antennas
from nifgym._scenarios.base import Source
from nifgym._scenarios.links import Links
from nifgym._scenarios.pools import Pool, choose_user_rows
from nifgym._settings import Settings
from nifgym._support.errors import InputError


def _regions(layout: Layout, settings: Settings, sectors: Masts | None) -> Regions:
    """One for each site, or for each of `sectors`.

    On the hexagonal grid no station cuts into another's hexagon, so none needs to be looked at.
    """
    bs_xy, facing = np.array(layout.bs_xy, order="C"), np.zeros((0, 2))
    if sectors is not None:
        bs_xy, facing = (
            bs_xy[sectors.site],
            np.column_stack([np.cos(sectors.bearing_rad), np.sin(sectors.bearing_rad)]),
        )
    near = [np.zeros(0, np.int64)] * len(bs_xy)
    if layout.irregular:
        distances_m = (np.linalg.norm(bs_xy - xy, axis=1) for xy in bs_xy)
        near = [
            np.flatnonzero((apart_m > 0) & (apart_m < 2 * settings.cell_radius_m)) for apart_m in distances_m
        ]
    first = np.cumsum([0, *map(len, near)])
    return Regions(
        bs_xy, settings.cell_radius_m, settings.min_distance_m, first, np.concatenate(near), facing
    )


class GeometricSource(Source):
    def __init__(self, settings: Settings, layout: Layout) -> None:
        if settings.min_distance_m >= SQRT3 / 2 * settings.cell_radius_m:
            raise InputError(
                f"min_distance_m={settings.min_distance_m:g} leaves no room for users in a hexagon with "
                f"cell_radius_m={settings.cell_radius_m:g}."
            )
        super().__init__(settings)
        self._layout, self._is_dealt = layout, settings.association == "fixed"
        self.bs_names, self.user_names, self.origin_deg = (
            layout.bs_names,
            layout.user_names,
            layout.origin_deg,
        )
        self.thread_safe = not callable(settings.path_loss) and settings.beam_pattern is None
        self.site, self.bearing_deg = layout.site, layout.bearing_deg
        height_m = (
            np.full(settings.cells, settings.mast_height_m)
            if layout.bs_height_m is None
            else layout.bs_height_m
        )
        angles_rad = np.radians(layout.bearing_deg), np.radians(layout.downtilt_deg)
        self._masts = Masts(self.site.copy(), height_m.copy(), *angles_rad, self.wrap)
        self._antennas = station_antennas(settings, self._masts)
        self.site_regions = _regions(layout, settings, None)
        by_sector = settings.sectored and self._is_dealt
        self.cell_regions = _regions(layout, settings, self._masts) if by_sector else self.site_regions

        sizes = settings.users_per_cell if self._is_dealt else [settings.users]
        self._groups = CellLayout.from_sizes(sizes, sizes)
        self._pool = None if layout.user_group is None else Pool.of(layout.user_group, len(sizes))

        heights_m = (
            np.array([settings.user_height_m]) if layout.user_height_m is None else layout.user_height_m
        )
        self._links = Links(settings, self._masts, heights_m)

    def allocate(self, batch: int) -> None:
        settings = self._settings
        super().allocate(batch)
        self._antennas.allocate(batch)
        shape = settings.user_panel
        self._user_panels = None if shape is None else UserPanels(shape, settings, self._masts, batch)

    def draw_rows(
        self,
        rows: np.ndarray,
        keys: np.ndarray,
        cells: CellLayouts,
        channels: Channels,
        efficiency_required: np.ndarray,
    ) -> None:
        """Users that are to find their own cells get no beams yet."""
        channels.bs_xy[rows] = self._layout.bs_xy[self.site]
        self._place_users(rows, keys, channels)
        if self._user_panels:
            user_beams.turn_users(rows, keys, self.users)
        self._links.draw(rows, keys, self._groups.of_user, self.users, channels)
        if self._is_dealt:
            self.aim_beams(rows, np.ones(channels.beam.shape, bool), cells, channels)

    def _place_users(self, rows: np.ndarray, keys: np.ndarray, channels: Channels) -> None:
        layout = self._layout
        self.users.height_m[rows] = self._settings.user_height_m
        if self._pool is not None and layout.user_xy is not None:
            if len(self._pool.candidates) == self._settings.users:
                channels.identity[rows] = self._pool.candidates
            else:
                choose_user_rows(rows, keys, self._groups, self._pool, channels.identity)
                if not self._is_dealt:
                    channels.identity[rows] = np.sort(channels.identity[rows])
            channels.user_xy[rows] = layout.user_xy[channels.identity[rows]]
            if layout.user_height_m is not None:
                self.users.height_m[rows] = layout.user_height_m[channels.identity[rows]]
        elif self._is_dealt:
            draws.drop_user_rows(rows, keys, self._groups.of_user, self.cell_regions, channels.user_xy)
        else:
            draws.scatter_user_rows(rows, keys, self.site_regions, channels.user_xy)

    def renew_paths(self, rows: np.ndarray, network_keys: np.ndarray, channels: Channels) -> None:
        """Call this when users have moved, and then `aim_beams`."""
        self._links.renew(rows, network_keys, self.users, channels)

    def aim_beams(self, rows: np.ndarray, choose: np.ndarray, cells: CellLayouts, channels: Channels) -> None:
        self._antennas.aim(rows, choose, cells, self.users, channels)
        if self._user_panels:
            self._user_panels.listen(rows, choose, cells, self.users, channels)

    def cell_gains(self, rows: np.ndarray, channels: Channels) -> np.ndarray:
        gain = channels.path_gain[rows]
        gain *= self._antennas.best_gains(rows, self.users, channels)
        if self._user_panels:
            gain *= self._user_panels.survey(rows, self.users, channels)
        return gain

    def side_lobe_gains(self, rows: np.ndarray, channels: Channels) -> np.ndarray | None:
        if not (self._settings.sectored or self._user_panels):
            return None
        gain = self._antennas.survey(rows, self.users, channels)[1]
        return gain * self._user_panels.gain[rows] if self._user_panels else gain

    def further_fields(self, row: int) -> dict[str, Any]:
        users = self.users
        fields: dict[str, Any] = {}
        if self._settings._uses_heights:
            fields |= {
                "bs_height_m": self._masts.height_m.copy(),
                "user_height_m": users.height_m[row].copy(),
            }
        if self._settings.sectored:
            fields["downtilt_deg"] = self._layout.downtilt_deg.copy()
        if self._settings.indoor_share:
            by_field = {
                "indoor": users.indoor,
                "indoor_depth_m": users.depth_m,
                "entry_loss_db": users.entry_loss_db,
            }
            fields |= {name: values[row].copy() for name, values in by_field.items()}
        if self._user_panels:
            fields |= {
                "user_bearing_deg": np.degrees(users.bearing_rad[row]),
                "user_beam": users.beam[row].copy(),
            }
        return fields
