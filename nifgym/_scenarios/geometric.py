"""The paper's scenario: users in hexagonal cells, with gains from distance, line of sight and DFT beams.

Positions, the path loss and the beam pattern may each be the user's own.
"""

from typing import NamedTuple

import numpy as np

from nifgym._kernels import draws, geometry, propagation
from nifgym._kernels.arrays import Channels
from nifgym._kernels.cells import CellLayout, CellLayouts
from nifgym._kernels.draws import Regions
from nifgym._scenarios.base import Source
from nifgym._scenarios.pools import Pool, choose_user_rows
from nifgym._settings import Settings
from nifgym._support.arrays import checked_array
from nifgym._support.errors import InputError
from nifgym.model.radio import beam_gain, urban_path_loss_db


class Layout(NamedTuple):
    """K stations and, unless they are dropped at random, U candidate users. Heights are None if not given."""

    bs_xy: np.ndarray
    bs_names: list[str]
    bs_height_m: np.ndarray | None
    irregular: bool
    origin_deg: tuple[float, float] | None
    user_xy: np.ndarray | None = None
    user_names: list[str] | None = None
    user_group: np.ndarray | None = None  # Its cell, or 0 for all if they find their own.
    user_height_m: np.ndarray | None = None


def hexagonal_xy(cells: int, radius_m: float) -> np.ndarray:
    """The origin, then ring by ring, counter-clockwise from 30 degrees."""
    steps = draws.SQRT3 * radius_m * np.exp(1j * np.radians(30 + 60 * np.arange(6)))
    sites, ring = [0j], 0
    while len(sites) < cells:
        ring += 1
        sites += [ring * steps[side] + i * steps[(side + 2) % 6] for side in range(6) for i in range(ring)]
    return np.column_stack([np.real(sites), np.imag(sites)])[:cells]


def _regions(layout: Layout, settings: Settings) -> Regions:
    """On the hexagonal grid no station cuts into another's hexagon, so none needs to be looked at."""
    bs_xy = np.array(layout.bs_xy, order="C")
    near = [np.zeros(0, np.int64)] * len(bs_xy)
    if layout.irregular:
        distances_m = (np.linalg.norm(bs_xy - xy, axis=1) for xy in bs_xy)
        near = [
            np.flatnonzero((apart_m > 0) & (apart_m < 2 * settings.cell_radius_m)) for apart_m in distances_m
        ]
    first = np.cumsum([0, *map(len, near)])
    return Regions(bs_xy, settings.cell_radius_m, settings.min_distance_m, first, np.concatenate(near))


class GeometricSource(Source):
    def __init__(self, settings: Settings, layout: Layout) -> None:
        if settings.min_distance_m >= draws.SQRT3 / 2 * settings.cell_radius_m:
            raise InputError(
                f"min_distance_m={settings.min_distance_m:g} leaves no room for users in a hexagon with "
                f"cell_radius_m={settings.cell_radius_m:g}."
            )
        self._settings, self._layout = settings, layout
        self._cells = CellLayout.from_sizes(settings.users_per_cell, settings.rf_chains)
        self.regions = _regions(layout, settings)
        self._groups = (
            CellLayout.from_sizes([settings.users], [1])
            if settings.association == "strongest"
            else self._cells
        )
        self._pool = (
            None if layout.user_group is None else Pool.of(layout.user_group, len(self._groups.rf_chains))
        )

        # The kernel knows one height for all masts and one for all users.
        heights_m = {name: getattr(layout, name) for name in ("bs_height_m", "user_height_m")}
        given_m = {name: values for name, values in heights_m.items() if values is not None}
        self._heights_differ = any(np.ptp(values) for values in given_m.values())
        common_m = {name: float(values[0]) for name, values in given_m.items()}
        self._law = propagation.path_loss_law(settings.model_copy(update=common_m))

        self.bs_names, self.user_names, self.origin_deg = (
            layout.bs_names,
            layout.user_names,
            layout.origin_deg,
        )
        self.thread_safe = not callable(settings.path_loss) and settings.beam_pattern is None

    def draw_rows(
        self,
        rows: np.ndarray,
        keys: np.ndarray,
        cells: CellLayouts,
        channels: Channels,
        efficiency_required: np.ndarray,
    ) -> None:
        channels.bs_xy[rows] = self.regions.bs_xy
        is_dealt = self._settings.association == "fixed"
        if self._pool is None and not is_dealt:
            draws.scatter_user_rows(rows, keys, self.regions, channels.user_xy)
        elif self._pool is None or self._layout.user_xy is None:
            draws.drop_user_rows(rows, keys, self._cells.of_user, self.regions, channels.user_xy)
        else:
            if len(self._pool.candidates) == self._settings.users:
                channels.identity[rows] = self._pool.candidates
            else:
                choose_user_rows(rows, keys, self._groups, self._pool, channels.identity)
            channels.user_xy[rows] = self._layout.user_xy[channels.identity[rows]]
        draws.draw_los_rows(rows, keys, np.where(is_dealt, self._cells.of_user, -1), self._law, channels)
        self.renew_paths(rows, channels)
        if is_dealt:
            self.aim_beams(rows, np.ones(len(keys), bool), cells, channels)

    def renew_paths(self, rows: np.ndarray, channels: Channels) -> None:
        """Work out the path gains from the positions."""
        settings = self._settings
        if callable(settings.path_loss) or self._heights_differ:
            for row in rows:
                channels.path_gain[row] = 10 ** (-self._path_loss_db(row, channels) / 10)
        else:
            geometry.path_gain_rows(rows, self._law, settings.min_distance_m, channels)

    def cell_gains(self, rows: np.ndarray, channels: Channels) -> np.ndarray:
        azimuth_deg = np.angle([self._offsets(row, channels) for row in rows], deg=True)
        return channels.path_gain[rows] * beam_gain(azimuth_deg, self._settings).max(axis=-1)

    def aim_beams(
        self, rows: np.ndarray, choose_beams: np.ndarray, cells: CellLayouts, channels: Channels
    ) -> None:
        """Work out what each user hears of each beam. Rows marked in `choose_beams` (B,) get new beams."""
        settings = self._settings
        if settings.beam_pattern is None:
            geometry.beam_rows(
                rows, choose_beams, cells, settings.antennas, settings.side_lobe_gain, channels
            )
        else:
            for row in rows:
                self._own_beams(row, choose_beams[row], cells.of_user[row], channels)

    def _path_loss_db(self, row: int, channels: Channels) -> np.ndarray:
        settings, layout, los = self._settings, self._layout, channels.los[row].copy()
        distance_m = np.maximum(abs(self._offsets(row, channels)), settings.min_distance_m)
        if callable(settings.path_loss):
            what = "The result of path_loss, a positive loss in dB,"
            return checked_array(what, settings.path_loss(distance_m, los), distance_m.shape, 0, np.inf)
        bs_m = settings.mast_height_m if layout.bs_height_m is None else layout.bs_height_m
        if layout.user_height_m is None:
            return urban_path_loss_db(distance_m, los, settings, bs_m, settings.user_height_m)
        return urban_path_loss_db(
            distance_m, los, settings, bs_m, layout.user_height_m[channels.identity[row], None]
        )

    def _offsets(self, row: int, channels: Channels) -> np.ndarray:
        """From each station to each user, (M, K), as x + iy."""
        return (channels.user_xy[row][:, None] - self.regions.bs_xy) @ np.array([1, 1j])

    def _own_beams(self, row: int, choose: bool, cell: np.ndarray, channels: Channels) -> None:
        lobes = beam_gain(np.angle(self._offsets(row, channels), deg=True), self._settings)
        if choose:
            channels.beam[row] = lobes[np.arange(len(cell)), cell].argmax(axis=1)
        channels.store_gain(row, channels.path_gain[row][:, cell] * lobes[:, cell, channels.beam[row]])
