"""The antennas of the geometric scenario: three kinds for the stations, and the users' panels.

`rows` picks networks, and the users marked in `choose` (B, M) get new beams.
"""

import abc

import numpy as np

from nifgym._kernels import geometry, sector_beams, user_beams
from nifgym._kernels.arrays import Channels, Masts, Users
from nifgym._kernels.cells import CellLayouts
from nifgym._kernels.panels import Panel
from nifgym._settings import Settings
from nifgym._support.copying import OwnsArrays
from nifgym.model.arrays import direction_cosines
from nifgym.model.radio import beam_gain, best_beam_gain
from nifgym.model.sectors import STATION_ELEMENT, USER_ELEMENT
from nifgym.model.wrap import shortest, wrap_shifts_m


class StationAntennas(OwnsArrays, abc.ABC):
    def __init__(self, settings: Settings, masts: Masts) -> None:
        self._settings, self._masts = settings, masts

    @abc.abstractmethod
    def survey(self, rows: np.ndarray, users: Users, channels: Channels) -> tuple[np.ndarray, np.ndarray]:
        """The gain of each cell's best beam towards each user, and of its side lobes, (rows, M, K) each."""

    def allocate(self, batch: int) -> None:
        """Make room for what is kept of each network."""

    def best_gains(self, rows: np.ndarray, users: Users, channels: Channels) -> np.ndarray:
        """The first result of `survey`."""
        return self.survey(rows, users, channels)[0]

    @abc.abstractmethod
    def aim(
        self, rows: np.ndarray, choose: np.ndarray, cells: CellLayouts, users: Users, channels: Channels
    ) -> None:
        """Work out what an all-round antenna at each user hears of each beam."""


def station_antennas(settings: Settings, masts: Masts) -> StationAntennas:
    if settings.sectored:
        return _SectorPanels(settings, masts)
    return (_PaperBeams if settings.beam_pattern is None else _OwnBeams)(settings, masts)


class _PaperBeams(StationAntennas):
    def survey(self, rows: np.ndarray, users: Users, channels: Channels) -> tuple[np.ndarray, np.ndarray]:
        best = np.array([best_beam_gain(self._azimuths_deg(row, channels), self._settings) for row in rows])
        return best, np.full(best.shape, self._settings.side_lobe_gain)

    def aim(
        self, rows: np.ndarray, choose: np.ndarray, cells: CellLayouts, users: Users, channels: Channels
    ) -> None:
        geometry.beam_rows(
            rows,
            choose,
            cells,
            self._settings.antennas,
            self._settings.side_lobe_gain,
            self._masts.wrap,
            channels,
        )

    def _azimuths_deg(self, row: int, channels: Channels) -> np.ndarray:
        offset_m = shortest(
            channels.user_xy[row][:, None] - channels.bs_xy[row], wrap_shifts_m(self._settings)
        )
        return np.degrees(np.arctan2(offset_m[..., 1], offset_m[..., 0]))


class _OwnBeams(_PaperBeams):
    def aim(
        self, rows: np.ndarray, choose: np.ndarray, cells: CellLayouts, users: Users, channels: Channels
    ) -> None:
        for row in rows:
            cell, lobes = cells.of_user[row], beam_gain(self._azimuths_deg(row, channels), self._settings)
            chosen = np.flatnonzero(choose[row])
            channels.beam[row, chosen] = lobes[chosen, cell[chosen]].argmax(axis=1)
            channels.store_gain(row, channels.path_gain[row][:, cell] * lobes[:, cell, channels.beam[row]])


class _SectorPanels(StationAntennas):
    """Handover surveys the places at which the beams were last aimed, so `aim` keeps the best gains."""

    _best_gain = np.zeros((0, 0, 0))  # (B, K, M), or empty if none are kept

    def __init__(self, settings: Settings, masts: Masts) -> None:
        super().__init__(settings, masts)
        self._panel = _panel(settings.panel_shape, STATION_ELEMENT, settings.beams_deg)

    def survey(self, rows: np.ndarray, users: Users, channels: Channels) -> tuple[np.ndarray, np.ndarray]:
        best, others = sector_beams.survey_rows(rows, self._panel, self._masts, users, channels)
        return best, others

    def allocate(self, batch: int) -> None:
        if (settings := self._settings).handover and settings.moving:
            self._best_gain = np.zeros((batch, settings.cells, settings.users))
            self._aimed_xy = np.full((batch, settings.users, 2), np.nan)
            self._aimed_height_m = np.zeros((batch, settings.users))

    def best_gains(self, rows: np.ndarray, users: Users, channels: Channels) -> np.ndarray:
        is_kept = (
            len(self._best_gain)
            and (self._aimed_xy[rows] == channels.user_xy[rows]).all()
            and (self._aimed_height_m[rows] == users.height_m[rows]).all()
        )
        return self._best_gain[rows].swapaxes(1, 2) if is_kept else super().best_gains(rows, users, channels)

    def aim(
        self, rows: np.ndarray, choose: np.ndarray, cells: CellLayouts, users: Users, channels: Channels
    ) -> None:
        sector_beams.aim_rows(rows, choose, cells, self._panel, self._masts, users, self._best_gain, channels)
        if len(self._best_gain):
            self._aimed_xy[rows], self._aimed_height_m[rows] = channels.user_xy[rows], users.height_m[rows]


class UserPanels(OwnsArrays):
    def __init__(self, shape: tuple[int, int], settings: Settings, masts: Masts, batch: int) -> None:
        self._panel, self._masts = _panel(shape, USER_ELEMENT, settings.user_beams_deg), masts
        self.gain = np.zeros(
            (batch, settings.users, settings.cells)
        )  # Of each user's beam, towards each cell.

    def survey(self, rows: np.ndarray, users: Users, channels: Channels) -> np.ndarray:
        """The gain of each user's best beam towards each cell, (rows, M, K)."""
        return user_beams.survey_rows(rows, self._panel, self._masts, users, channels)

    def listen(
        self, rows: np.ndarray, choose: np.ndarray, cells: CellLayouts, users: Users, channels: Channels
    ) -> None:
        """Scale what `StationAntennas.aim` has just worked out."""
        user_beams.listen_rows(rows, choose, cells, self._panel, self._masts, users, self.gain, channels)


def _panel(shape: tuple[int, int], element: tuple[float, float, float], beams_deg: np.ndarray) -> Panel:
    return Panel.of(shape, element, np.array(direction_cosines(*beams_deg.T)))
